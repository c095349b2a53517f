"""The PyPSA reader gives PyPSA's optimum, or names what it lacks."""

from collections import Counter
from datetime import datetime

import numpy as np
import pandas as pd
import pypsa
import pytest

from gridmart.errors import InputError
from gridmart.warehouse.inputs.readers.pypsa_fields import PYPSA
from tests.helpers import contents, main, market, near, read, rows, run, staging
from tests.random_pypsa import compared, solved_networks
from tests.warehouse.inputs import samples
from tests.warehouse.inputs.samples import written

NODAL = 'market = "nodal"'


def network(folder, **files):
    return written(folder, samples.PYPSA | {f"{name.replace('__', '-')}.csv": text for name, text in files.items()})


def notes(folder, **options):
    with staging(folder, **options) as (_, found):
        return "\n".join(found)


def test_every_attribute_of_the_installed_pypsa_is_declared():
    for component in pypsa.Network().components.values():
        assert PYPSA.declares(component.list_name)
        if component.list_name not in PYPSA.unsupported_tables:
            fields = PYPSA[component.list_name]
            assert [name for name in component.defaults.index if fields.status(name) == "unknown"] == []
            for name in (name for name in component.defaults.index if fields.status(name) == "unsupported"):
                default = component.defaults.default[name]
                assert fields.off(name) == (None if pd.isna(default) or default == "" else default), name


@pytest.mark.outside
def test_random_networks_have_pypsas_optimum_or_a_refusal_by_name(tmp_path, db):
    networks = solved_networks(0, tmp_path, draws=40)
    outcomes = {path: compared(path, optimum, keys) for path, optimum, keys in networks}
    kinds = Counter(outcome.split(":")[0] for outcome in outcomes.values())
    assert kinds["differed"] == 0 and kinds["agreed"] >= 24, outcomes
    for path, optimum, keys in [each for each in networks if outcomes[each[0]] == "agreed"][:2]:
        through_the_gate = run(db, path, f"[scenario.s]\n{keys}", options={"fixed_capacities": True})
        assert through_the_gate.objective.item() == pytest.approx(optimum, abs=0.02)


def test_unknown_columns_and_tables_are_named_and_results_are_not(tmp_path):
    folder = network(
        tmp_path,
        generators="name,bus,p_nom,marginal_cost,Owner,capital_cost,blank\ncheap,a,200,10,us,5,\ndear,b,200,50,,5,",
        generators__outage="name,cheap\n0,1\n1,0",
        generators__p="name,cheap\n0,1\n1,0",
        notes="text\nhello",
    )
    found = notes(folder)
    assert "generators.csv: gridmart knows no columns of PyPSA by these names, and leaves them out: 'Owner'." in found
    assert "'generators_outage'" in found and "'notes'" in found and "generators-p.csv" not in found


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"links": "name,bus0,bus1,bus2,p_nom\ndc,a,b,a,9"}, r"links.csv, row 2: `links.bus2` is a for 'dc'"),
        ({"generators__ramp_limit_up": "name,cheap\n0,0\n1,1"}, "`generators.ramp_limit_up` changes over time"),
        ({"storage_units": "name,bus,p_nom,inflow\ns,a,5,-2"}, "column 'inflow'"),
        (
            {"buses": "name,carrier\na,AC\nb,urban heat", "lines": "name,bus0,bus1,x,s_nom"},
            "is a sector-coupled network: it has loads of urban heat",
        ),
        ({"scenarios": "scenario,weight\ndry,0.5\nwet,0.5"}, "stochastic network, and its `scenarios`"),
        ({"storage_units": "name,bus,p_nom,efficiency_store\ns,a,5,1.5"}, "column 'efficiency_store': 1.5 must be at"),
        (
            {"lines": "name,bus0,bus1,type,length,num_parallel,s_nom\nab,a,b,N2XS(FL)2Y 1x120 RM/35 64/110 kV,9,0,5"},
            "'num_parallel': is 0",
        ),
    ],
)
def test_a_refusal_is_one_message_in_pypsas_names(tmp_path, files, message):
    with pytest.raises(InputError, match=message) as error:
        read(network(tmp_path, **files))
    assert len(str(error.value).splitlines()) <= 2


def test_what_is_off_or_inactive_is_no_obstacle(tmp_path):
    links = "name,bus0,bus1,bus2,p_nom,delay,active\ndc,a,b,,9,0,True\nheat,a,b,a,9,2,False"
    folder = network(tmp_path, links=links, links__ramp_limit_up="name,dc\n0,\n1,")
    assert contents(folder)["links"]["link"] == ["dc"]


def test_a_capacity_optimised_to_zero_is_zero(tmp_path):
    generators = "name,bus,p_nom,marginal_cost,p_nom_extendable\ncheap,a,200,10,True\ndear,b,200,50,False"
    unsolved = network(tmp_path, generators=generators)
    assert contents(unsolved, fixed_capacities=True)["plants"]["capacity_mw"] == [200, 200]
    solved = network(tmp_path, generators=generators, network="name,_objective\nown,123")
    assert contents(solved, fixed_capacities=True)["plants"]["capacity_mw"] == [0, 200]


def test_a_planned_line_is_left_out_with_a_note(tmp_path):
    lines = (
        "name,bus0,bus1,x,s_nom,type,length,num_parallel\nab,a,b,10,60,,,\nnew,a,b,,0,Al/St 240/40 4-bundle 380.0,80,0"
    )
    assert "1 branches have no circuit or no size yet, and are left out, such as new" in notes(
        network(tmp_path, lines=lines)
    )
    assert market(tmp_path, NODAL).objective == pytest.approx(3 * 3000)


def test_a_sign_holds_even_where_a_study_asks_to_ignore_it(tmp_path):
    generators = "name,bus,p_nom,marginal_cost,sign,p_set\ncheap,a,200,10,1,5\nshed,b,1e9,0.1,0.001,"
    data = read(network(tmp_path, generators=generators), ignore=["generators.sign", "generators.p_set"])
    assert market(data, NODAL).objective == pytest.approx(3 * (10 * 100 + 100 * 40))


def test_a_derating_series_makes_no_plant_variable(tmp_path):
    generators = """name,bus,p_nom,marginal_cost,carrier
        g1,a,9,20,offwind-ac\ng2,a,9,0,nuclear\ng3,a,9,0.01,mine\ng4,a,9,70,mine\ng5,a,9,3,hydrogen turbine"""
    folder = network(
        tmp_path, generators=generators, generators__p_max_pu="name,g1,g2,g3,g4,g5\n0,1,1,1,1,1\n1,0,0,0,0,0"
    )
    assert contents(folder)["plants"]["variable"] == [True, False, True, False, False]
    assert "By their cost, 2 generators with a p_max_pu series are taken as derated" in notes(folder)
    assert contents(folder, variable_carriers=["mine"])["plants"]["variable"] == [False, False, True, True, False]


def test_snapshots_keep_their_order_whatever_their_times(tmp_path):
    folder = network(tmp_path, snapshots="name,weightings\n2020-01-01 03:00:00,3\n2020-01-01 00:00:00,3")
    assert contents(folder)["demand"] == {"time": [datetime(2020, 1, 1, 3), datetime(2020, 1, 1, 6)], "b": [100, 40]}
    assert "snapshots.csv, row 3: this snapshot is not later than the one before" in notes(folder)


def test_a_workbook_and_a_stochastic_netcdf_file(tmp_path):
    n = pypsa.Network()
    n.add("Bus", "a")
    n.add("Load", "town", bus="a", p_set=80)
    n.add("Generator", "g", bus="a", p_nom=100, marginal_cost={0: 0, 0.5: 20, 1: 50})
    n.export_to_excel(tmp_path / "n.xlsx")
    assert market(tmp_path / "n.xlsx", NODAL).objective == near(50 * 20 + 30 * 50)
    n.remove("Generator", "g")
    n.set_scenarios({"dry": 0.5, "wet": 0.5})
    n.export_to_netcdf(tmp_path / "n.nc")
    with pytest.raises(InputError, match="stochastic network"):
        read(tmp_path / "n.nc")


def like_pypsa_eur(with_pipeline):
    """Two countries with a battery and a hydrogen store each, behind their own buses and links."""
    n, rng = pypsa.Network(), np.random.default_rng(3)
    n.set_snapshots(pd.date_range("2013-01-01", periods=8, freq="3h"))
    n.snapshot_weightings[:] = 3.0
    for bus, cost in (("BE", 40), ("FR", 90)):
        n.add("Bus", bus, country=bus, v_nom=380)
        n.add("Load", bus, bus=bus, p_set=rng.uniform(40, 100, 8))
        n.add("Generator", f"{bus} gas", bus=bus, p_nom=200, marginal_cost=cost, p_nom_extendable=True)
        n.add("Generator", f"{bus} wind", bus=bus, p_nom=190, p_max_pu=rng.uniform(0, 1, 8) ** 2, carrier="onwind")
        for carrier, efficiency in (("battery", 0.95), ("H2", 0.6)):
            own = f"{bus} {carrier}"
            n.add("Bus", own, carrier=carrier)
            n.add("Store", own, bus=own, e_nom=150 if bus == "BE" else 20, e_cyclic=True, e_min_pu=0.1)
            n.add("Link", f"{own} in", bus0=bus, bus1=own, p_nom=20, efficiency=efficiency, marginal_cost=0.3)
            n.add("Link", f"{own} out", bus0=own, bus1=bus, p_nom=25, efficiency=efficiency, marginal_cost=0.2)
    n.add("Line", "tie", bus0="BE", bus1="FR", x=10, s_nom=15)
    series = {"p_max_pu": rng.uniform(0.2, 1, 8), "efficiency": rng.uniform(0.9, 1, 8)}
    n.add("Link", "dc", bus0="BE", bus1="FR", p_nom=20, marginal_cost=rng.uniform(0, 3, 8), **series)
    if with_pipeline:
        n.add("Link", "pipeline", bus0="BE H2", bus1="FR H2", p_nom=9, p_min_pu=-1)
    return n


@pytest.mark.parametrize(
    ("with_pipeline", "scenarios"), [(False, {"uniform", "ntc", "fbmc", "nodal"}), (True, {"nodal"})]
)
def test_init_writes_a_study_with_pypsas_optimum_for_a_network_with_stores(
    tmp_path, db, monkeypatch, capsys, with_pipeline, scenarios
):
    monkeypatch.chdir(tmp_path)
    n = like_pypsa_eur(with_pipeline)
    n.add("GlobalConstraint", "lv_limit", type="transmission_volume_expansion_limit", constant=1e9)
    n.export_to_netcdf("elec.nc")
    assert main("init", "elec.nc") == 0
    said = " ".join("".join(capsys.readouterr()).split())
    assert "(2 generators) are fixed at their given values" in said and "'lv_limit' of `global_constraints`" in said
    assert main("run", "study.toml", "--db", db) == 0
    n.generators["p_nom_extendable"] = False
    n.optimize(include_objective_constant=False)
    objectives = dict(rows(db, "select scenario, objective from mart.summary where stage = 'market'"))
    assert set(objectives) == scenarios and objectives["nodal"] == pytest.approx(n.objective)
