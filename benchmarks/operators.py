"""What grid operators run: N-1 on the CGMES RealGrid sample beside pypowsybl, and curative N-1 on a German day."""

import logging
import time
import tomllib

import numpy as np

from benchmarks.bench import GERMANY, Bench, say
from gridmart.solvers.horizon import solve_and_keep
from gridmart.solvers.stages import Stage
from gridmart.solvers.system.settings import Settings
from gridmart.solvers.system.window import Window
from gridmart.warehouse.database import connect
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import extract

REAL_GRID = "operators/cgmes/CGMES_v2.4.15_RealGridTestConfiguration_v2.zip"
KEYS = 'market = "given"\ngrid = { report_n1 = true, outage_rating = "permanent" }'

GERMAN_DAY = """market = "nodal"
steps = [0, 24]
"""
ACTIONS = """
curative.zones = ["DE"]
curative.technologies = { gas = 0.2, hydro_psp = 1, "wind offshore" = [1, 0], "wind onshore" = [1, 0] }
curative.links = { dc6933 = 300, dc11531 = 300, dc542 = 300 }
"""


def curative(bench: Bench) -> None:
    for name, keys in {
        "preventive": 'grid.security = "n-1"',
        "curative": 'grid = { security = "curative", emergency_factor = 1.2 }' + ACTIONS,
        "temporary ratings alone": 'grid = { security = "n-1", emergency_factor = 1.2 }',
    }.items():
        bench.run(f"DE_2020, a day, {name}", bench.study(GERMANY, GERMAN_DAY + keys))
        print(
            "  total cost {:,.0f}, lost load {:,.0f} MWh".format(
                *bench.rows("select total_cost, lost_load_mwh from mart.indicators")[0]
            )
        )


def real_grid(bench: Bench) -> None:
    whole = bench.fresh("run", bench.study(REAL_GRID, KEYS))
    # `solve_seconds` leaves out the search for overloads, which is the work here.
    own_seconds = _own_seconds(bench)
    say("RealGrid, N-1", whole, f"load flow and all outages {own_seconds:.2f} s")
    ours = dict(bench.rows("select line, abs(flow_mw) from mart.n1_overloads"))
    flows = dict(bench.rows("select line, flow_mw from mart.line_flows"))
    outages = [
        name for (name,) in bench.rows("select line from mart.lines except select outage from mart.skipped_outages")
    ]

    logging.getLogger("powsybl").disabled = True
    import pypowsybl as pp

    started = time.perf_counter()
    network = pp.network.load(bench.data / REAL_GRID)
    print(f"  pypowsybl reads it in {time.perf_counter() - started:.1f} s; {len(outages):,} outages")
    analysis = pp.security.create_analysis()
    analysis.add_single_element_contingencies(outages)
    parameters = pp.security.Parameters(provider_parameters={"dcFastMode": "true", "threadCount": "2"})
    started = time.perf_counter()
    result = analysis.run_dc(network, parameters)
    seconds = time.perf_counter() - started
    theirs = _worst_mw(network, result.limit_violations)
    both = ours.keys() & theirs.keys()
    print(
        f"  pypowsybl, in its fast DC mode: {seconds:.1f} s, ratio {seconds / own_seconds:.1f}. Overloaded lines:"
        f" {len(both):,} in both, within {max(abs(ours[line] - theirs[line]) for line in both):.1e} MW;"
        f" only ours {sorted(ours.keys() - both)}, only theirs {sorted(theirs.keys() - both)}"
    )
    pp.loadflow.run_dc(network)
    error_mw = max(abs(flow_mw - flows.get(line, 0)) for line, flow_mw in network.get_branches().p1.dropna().items())
    print(f"  flows in the intact grid differ by up to {error_mw:.1e} MW")


def _own_seconds(bench: Bench) -> float:
    with connect(bench.db) as con:
        data = ScenarioData(extract(con, 1, bench.folder), Settings.model_validate(tomllib.loads(KEYS)))
    window, started = Window(data.system, data.settings, data.series(0, 1, forecast=False)), time.perf_counter()
    solve_and_keep(Stage("market", "given"), window, {}, kept_steps=1)
    return time.perf_counter() - started


def _worst_mw(network, violations) -> dict[str, float]:
    """By line: its largest flow among the violations, which are in amperes."""
    rows, branches = violations.reset_index().query("limit_type == 'CURRENT'"), network.get_branches()
    ends = branches.loc[rows.subject_id]
    level = np.where(rows.side == "ONE", ends.voltage_level1_id, ends.voltage_level2_id)
    mw = rows.value * np.sqrt(3) * network.get_voltage_levels().nominal_v[level].to_numpy() / 1000
    return mw.groupby(rows.subject_id).max().to_dict()


ALL = (real_grid, curative)
