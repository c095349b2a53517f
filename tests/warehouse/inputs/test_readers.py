"""Each format, on a small file of our own. PyPSA's own exports are tried in the solvers' tests."""

import json
import re
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from gridmart.errors import InputError
from tests.helpers import contents, market, near, read, staging, two_nodes
from tests.warehouse.inputs import samples
from tests.warehouse.inputs.samples import written

NODAL = 'market = "nodal"'


def test_matpower(tmp_path):
    file = written(tmp_path, {"own.m": samples.MATPOWER}) / "own.m"
    found = contents(file)
    assert (found["nodes"]["node"], found["nodes"]["zone"], found["nodes"]["demand_mw"]) == (
        ["1", "5"],
        ["1", "2"],
        [0, 100],
    )
    assert found["lines"]["reactance_pu"] == near([0.08, 0.16]) and found["lines"]["capacity_mw"] == [40, np.inf]
    assert found["lines"]["shift_deg"] == [0, 2] and found["lines"]["emergency_capacity_mw"] == [55, None]
    series = contents(file, susceptance="series", zones="single")
    assert series["lines"]["reactance_pu"] == near([0.125, 0.2]) and series["nodes"]["zone"] == ["all", "all"]
    sent = 40 + 20 - np.radians(2) * 625
    own = 100 - sent
    assert market(file, NODAL).objective == pytest.approx(300 + 20 * (sent - 20) + 0.5 * own**2 + 40 * own + 7)


def own_case(folder, old, new):
    return written(folder, {"own.m": samples.MATPOWER.replace(old, new)}) / "own.m"


def test_matpower_minds_nan_only_where_it_is_used(tmp_path):
    unused = samples.MATPOWER.replace("1 100 1 200 0;", "1 NaN 1 200 0;").replace("100 0 200 0;", "100 0 NaN NaN;")
    files = {"a.m": samples.MATPOWER, "b.m": unused, "c.m": samples.MATPOWER.replace("1 200 5;", "1 NaN 5;")}
    written(tmp_path, files)
    assert contents(tmp_path / "b.m") == contents(tmp_path / "a.m")
    with pytest.raises(InputError, match="row 11, column 'pmax': it is empty"):
        read(tmp_path / "c.m")


def test_matpowers_angle_limits_and_rounded_curves(tmp_path):
    limited = own_case(
        tmp_path, "0   0 1 -360 360;\n    1 5 0    0.1  0 0  0 0  0.8", "0 0 1 0 1; 1 5 0 0.1 0 0 0 0 0.8"
    )
    assert market(limited, NODAL).flow[0, 0] == pytest.approx(np.radians(1) * 1250)
    rounded = contents(own_case(tmp_path, "0 100 20 300 200 3900", "0 0 33.33333 333.3334 200 2000"))
    assert rounded["plants"]["marginal_cost"][0] == 10 and "cost_steps" not in rounded


def test_a_branch_without_reactance_carries_nothing_in_the_series_convention(tmp_path):
    with staging(own_case(tmp_path, "0.03 0.04", "0.03 0"), susceptance="series") as (con, notes):
        assert con.sql("select line from staged.lines").fetchall() == [("branch2",)]
    assert any("row 16: x is 0" in note for note in notes)


@pytest.mark.parametrize(
    ("cost", "flow_mw", "cost_per_h"),
    [("2 0 0 2 15 3", 50, 753), ("2 0 0 3 1 0 0", 20, 400), ("1 0 0 3 -50 0 30 80 50 1080", 30, 80)],
)
def test_matpowers_dc_line_costs(tmp_path, cost, flow_mw, cost_per_h):
    text = """mpc.baseMVA = 100;
        mpc.bus = [1 3 0 0 0 0 1; 2 1 100 0 0 0 1];
        mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 200 0];
        mpc.branch = [];
        mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];
        mpc.dcline = [1 2 1 0 0 0 0 1 1 -50 50 0 0 0 0 0 0];
        mpc.colour = 3;"""
    file = written(tmp_path, {"dc.m": f"{text}\nmpc.dclinecost = [{cost}];"}) / "dc.m"
    assert market(file, NODAL).objective == pytest.approx(10 * flow_mw + 50 * (100 - flow_mw) + cost_per_h)
    with staging(file) as (_, notes):
        assert notes[1].endswith("leaves them out: 'mpc.colour'.")


def test_a_mat_file_equals_its_m_file(tmp_path):
    text = re.sub("%.*", "", samples.MATPOWER)
    matrices = {
        name: np.loadtxt(body.replace(";", "").splitlines())
        for name, body in re.findall(r"mpc\.(\w+) = \[(.*?)\]", text, re.S)
    }
    savemat(tmp_path / "own.mat", {"mpc": {"baseMVA": 50, **matrices}})
    assert contents(tmp_path / "own.mat") == contents(written(tmp_path, {"own.m": text}) / "own.m")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "mpc.gencost",
            "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nmpc.gencost",
            "row 21: .* is code that may change the data",
        ),
        ("0.03 0.04", "0.03 0", "row 16, .* is zero, which has no load flow"),
        ("0.03 0.04", "0.03 NaN", "row 16, column 'x'"),
        ("200 3900", "200 400", "row 22: .* convex"),
        ("mpc.gencost", "mpc.A = sparse(1, 4, 1);\nmpc.u = [9];\nmpc.gencost", r"row 21: .*`mpc.A`, `mpc.u`.* own"),
    ],
)
def test_matpower_refusals(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(own_case(tmp_path, old, new))


def test_pomato(tmp_path):
    found = contents(written(tmp_path, samples.POMATO))
    assert found["demand"] == {"time": [datetime(2020, 1, 6), datetime(2020, 1, 6, 1)], "n2": [75, 95]}
    assert found["demand_forecast"]["n2"] == [65, 100] and found["ntc"]["capacity_mw"] == [30]
    assert found["plants"]["variable"] == [True, False, False] and found["plants"]["storage_mwh"] == [0, 0, 40]
    assert "heat_units" not in found and found["lines"]["contingency"] == [False]
    with staging(tmp_path) as (_, notes):
        assert notes[-2].startswith("demand_h.csv is left out: POMATO serves heat only if its options say")
        assert notes[-1] == "plants.csv, row 5: the plant lost (5.0 MW) has no node and is left out."


def test_pomatos_heat_defaults_and_storages(tmp_path):
    files = {
        "options.json": json.dumps({"plant_types": {"es": ["psp"], "hs": ["tank"]}, "heat": {"include": True}}),
        "plants.csv": """index,node,g_max,mc_el,plant_type,storage_capacity,eta,h_max,heatarea
            chp,n2,100,50,conventional,,0.5,40,town
            dry,n2,40,0,psp,0,0.8,0,
            tank,n2,0,0,tank,60,0.5,40,town""",
    }
    result = market(written(tmp_path, samples.POMATO | files), NODAL + "\ncosts.lost_load = 1000")
    assert result.output == near([[75, 0], [95, 0]]) and result.heat.heat_mw[1, 0] <= 20 + 1e-6
    assert result.heat.level_before_mwh[0, 1] == pytest.approx(30 / 0.5)
    units = contents(tmp_path)["heat_units"]
    assert units["power_per_heat"][0] == 100 * 0.9 / 40 and units["standing_loss"] == [0, 0.5]


def test_pomatos_forecast_columns_and_the_order_of_its_labels(tmp_path):
    files = {name: text for name, text in samples.POMATO.items() if not name.startswith("demand_el")} | {
        "demand_el.csv": "index,timestep,node,demand_el,demand_el_da\n0,t0002,n2,90,95\n1,t0001,n2,80,70",
        "availability.csv": "timestep,wind,utc_timestamp\nt0001,0.5,2020-01-06 07:00\nt0002,1,2020-01-06 03:00",
        "storage_level.csv": "timestep,plant,storage_level\nt0001,pump,0.2",
    }
    found = contents(written(tmp_path, files))
    assert found["demand"] == {"time": [datetime(2020, 1, 6, 7), datetime(2020, 1, 6, 8)], "n2": [75, 95]}
    assert found["demand_forecast"]["n2"] == [65, 100]
    with staging(tmp_path) as (_, notes):
        assert "row 3: its time is not later than that of the `timestep` before" in notes[0]
        assert "`storage_level` is not modelled" in notes[1]


def test_pomatos_options_say_what_a_plant_type_is(tmp_path):
    options = {"plant_types": {"es": [], "ts": ["wind"]}, "timeseries": {"type": "da"}, "heat": {"include": False}}
    (tmp_path / "options.json").write_text(json.dumps(options))
    found = contents(written(tmp_path / "data", samples.POMATO), pomato_options=str(tmp_path / "options.json"))
    assert (
        found["plants"]["storage_mwh"] == [0, 0, 0] and found["demand"]["n2"] == [65, 100] and "heat_units" not in found
    )


def test_an_old_pypsa_export_matches_series_by_label(tmp_path):
    result = market(written(tmp_path, samples.PYPSA), NODAL)
    assert result.output == near([[40, 0], [60, 40]]) and result.objective == pytest.approx(3 * 3000)


def test_what_pypsa_models_and_we_do_not_is_refused_by_name(tmp_path):
    extras = {
        "stores.csv": "name,bus,e_nom\ntank,a,5",
        "processes.csv": "name,bus0,bus1\nplant,a,h",
        "buses.csv": "name,v_nom,carrier\na,100,AC\nb,100,AC\nh,1,heat",
        "lines.csv": "name,bus0,bus1,x,s_nom,s_nom_extendable\nab,a,b,10,60,True",
    }
    with pytest.raises(InputError) as error:
        read(written(tmp_path, samples.PYPSA | extras))
    assert all(name in str(error.value) for name in ("`processes`", "`investment`"))
    with staging(tmp_path, fixed_capacities=True, ignore=["processes", "stores", "buses.carrier"]) as (con, notes):
        assert "`stores` is left out, as asked." in notes and con.sql("from staged.plants").shape[0] == 2


def test_rts_gmlc(tmp_path):
    found = contents(written(tmp_path, samples.RTS))
    assert found["demand"]["101"] == [60, 90] and found["availability"]["water"] == found["must_run"]["water"] == [
        0.2,
        0.5,
    ]
    result = market(tmp_path, NODAL + '\ncommitment.mode = "integer"')
    assert result.solves.objective == near([40 * 25 + 30 * 17, 40 * 25 + 30 * 17 + 25 * 19])


def test_a_pointer_cannot_reach_outside_the_data_set(tmp_path):
    written(tmp_path, samples.RTS)
    with pytest.raises(InputError, match=r"row 2, column 'Data File': '../series/load.csv' is not inside the data set"):
        read(tmp_path / "SourceData")


def with_entsoe(tmp_path, text, **options):
    nodes = "node,zone,load_weight\na,B,1\nb,B,3"
    return contents(
        two_nodes(nodes=nodes, demand_text=None), [written(tmp_path, {"export.csv": text}) / "export.csv"], **options
    )


def test_entsoe_load_keeps_25_hours_in_autumn_and_spreads_by_weight(tmp_path):
    found = with_entsoe(tmp_path, samples.entsoe_old_load())
    assert found["demand"]["time"] == list(pd.date_range("2022-10-29 22:00", periods=100, freq="15min"))
    assert found["demand"]["b"] == near(0.75 * (1000 + np.arange(100))) and set(found["demand_forecast"]["a"]) == {225}
    assert with_entsoe(tmp_path, samples.entsoe_old_load(), step_minutes=60)["demand"]["a"] == near(
        0.25 * (1001.5 + 4 * np.arange(25))
    )


def test_entsoe_load_has_23_hours_in_spring(tmp_path):
    found = with_entsoe(tmp_path, samples.entsoe_old_load(datetime(2022, 3, 27), 60, range(24)))
    assert found["demand"]["time"] == list(pd.date_range("2022-03-26 23:00", periods=23, freq="h"))


def test_the_new_layout_has_actual_load_first_and_a_missing_value_is_not_zero(tmp_path):
    text = """"MTU (CET/CEST)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"
        "27/10/2024 01:00 - 27/10/2024 02:00 (CEST)","Bland (B)","100.00","4.00"
        "27/10/2024 02:00 (CEST) - 27/10/2024 02:00 (CET)","Bland (B)","n/e","4.00"
        "27/10/2024 02:00 (CET) - 27/10/2024 03:00","Bland (B)","300.00","4.00" """
    with pytest.raises(InputError, match=r"export.csv, row 3, .* no value for 2024-10-27 00:00"):
        with_entsoe(tmp_path, text)
    assert with_entsoe(tmp_path, text, fill_gaps_hours=1)["demand"]["a"] == [25, 50, 75]


def test_prices_stay_apart_by_resolution_and_a_zero_in_the_repeated_hour_is_flagged(tmp_path):
    text = """"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|B"
        "31.10.2021 02:00 - 31.10.2021 03:00","40.5","EUR"
        "31.10.2021 02:00 - 31.10.2021 03:00","0","EUR"
        "31.10.2021 02:00 - 31.10.2021 02:15","70","EUR" """
    with staging(written(tmp_path, {"prices.csv": text}) / "prices.csv") as (con, notes):
        stored = con.execute("select hour(time), minutes, price from staged.observed_prices order by all").fetchall()
    assert (
        stored == [(0, 15, 70), (0, 60, 40.5), (1, 60, 0)]
        and "row 3: a zero in the hour that autumn repeats" in notes[0]
    )


@pytest.mark.parametrize("name", ["domain.csv", "domain.json"])
def test_a_market_clears_on_jaos_rows(tmp_path, name):
    file = written(tmp_path, {name: samples.JAO_CSV if name.endswith("csv") else samples.JAO_JSON}) / name
    found = contents(two_nodes(), [file])
    assert found["domain_rows"]["outage"] == [None, "other"] and found["observed_flows"]["ab"] == [12]
    result = market(read(two_nodes(), [file]), 'market = "fbmc"\nfbmc.domain = "given"')
    assert result.output == near([[35, 65]]) and result.cnecs.shadow_price == near([40, 0])


def test_periods_count_from_local_midnight_and_all_25_are_kept(tmp_path):
    rows = contents(written(tmp_path, {"cwe.csv": samples.CWE}) / "cwe.csv")["domain_rows"]
    assert rows["time"] == list(pd.date_range("2020-10-24 22:00", periods=25, freq="h")) and rows["ram_mw"] == list(
        range(101, 126)
    )
