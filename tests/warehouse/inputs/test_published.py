"""Published European grids, plant lists and series."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from gridmart.errors import InputError
from tests.helpers import near, public, staging, two_nodes
from tests.warehouse.inputs import published_samples as own
from tests.warehouse.inputs.samples import written


def staged_rows(source, *queries, add=(), **options):
    """The rows of each query, and then the warnings."""
    with staging(source, add, **options) as (con, notes):
        return *(con.execute(query).fetchall() for query in queries), notes


def one_file(folder, name, text):
    return written(folder, {name: text}) / name


LINES = "select line, from_node, to_node, reactance_pu, capacity_mw from staged.lines order by line"
LOG = "select action, item from staged.assembly_log where action <> 'matched' order by all"
OUTPUT = "select zone, technology, hour(time), minutes, generation_mw, consumption_mw from staged.observed_generation"


def test_entsoes_map_gets_countries_and_standard_figures(tmp_path):
    nodes = "select node, zone, substation, load_weight from staged.nodes order by node"
    nodes, lines, log, _ = staged_rows(written(tmp_path, own.GRIDKIT), nodes, LINES, LOG)
    assert nodes == [
        ("1", "DE", "Nordheim", None),
        ("2", "DE", None, None),
        ("3", "FR", None, 0),
        ("4", "FR", None, None),
    ]
    assert [line[0] for line in lines] == ["7", "8", "transformer 7"]
    one_circuit_mw = np.sqrt(3) * 380 * 2.58
    expected = [[24.6 / 2 / 1444, 2 * one_circuit_mw], [12.3 / 1444, one_circuit_mw], [0.005, 2000]]
    assert [line[3:] for line in lines] == near(expected, rel=1e-9)
    assert log == [("dropped", "9"), ("guessed", "3"), ("guessed", "5"), ("guessed", "transformer 7")]
    assert len(staged_rows(tmp_path, LINES, under_construction=True)[0]) == 4


def test_openstreetmaps_links_run_between_the_ac_sides_of_their_converters(tmp_path):
    links = "select link, from_node, to_node, capacity_mw from staged.links"
    lines, links, nodes, notes = staged_rows(
        written(tmp_path, own.OSM), LINES, links, "select count(*) from staged.nodes"
    )
    assert (lines, links, nodes, notes) == ([("ab", "a", "b", 0.01, 3575)], [("dc", "a", "b", 700)], [(2,)], [])
    (tmp_path / "lines.csv").unlink()
    with pytest.raises(InputError, match=r"lines\.csv\) is missing"):
        staged_rows(tmp_path)


def test_jaos_grid_joins_tie_lines_and_puts_phase_shifters_before_them(tmp_path):
    shifts = "select shift_min_deg, shift_max_deg from staged.lines where shift_max_deg > 0"
    links = "select from_node, to_node, capacity_mw from staged.links"
    lines, shifts, links, log, _ = staged_rows(written(tmp_path, own.JAO_GRID), LINES, shifts, links, LOG)
    per_ka = np.sqrt(3) * 400
    assert {line[:3]: line[3:] for line in lines} == {
        ("Gruenau - Lac 1", "Grünau 400 DE shifted", "LAC 400 FR"): near([0.01, 1.5 * per_ka]),  # two halves
        ("Grünau - Osthof", "Grünau 400 DE", "Osthof 400 DE"): near([0.01, 2 * per_ka]),
        ("Lac - Mont", "LAC 400 FR", "MONT 400 FR"): near([0.02, per_ka]),
        ("Mont - Berg", "MONT 400 FR", "BERG 400 CH"): near([0.01, 2 * per_ka]),
        ("Osthof - Mont 2", "Osthof 400 DE", "MONT 400 FR"): near([0.015, 2 * per_ka]),  # a half, and the whole
        ("Osthof - Talweg", "Osthof 220 DE", "Talweg 220 DE"): near([10 / 484, np.sqrt(3) * 220 * 1.29]),
        ("PST Grünau", "Grünau 400 DE", "Grünau 400 DE shifted"): near([0.005, 2 * per_ka]),
        ("TR Osthof 400/220 1", "Osthof 400 DE", "Osthof 220 DE"): near([0.025, per_ka]),
    }
    assert shifts == near([[-5.725, 5.725]], abs=1e-3) and links == [("Osthof 400 DE", "Lixhe 400 BE", 1000)]
    assert {item for action, item in log if action == "dropped"} == {"Osthof - Osthof", "TR Nirgendwo"}


@pytest.mark.parametrize("name", ["COL", "VAL/COL"])
def test_a_tie_lines_short_name_for_a_substation_is_the_operators_own(tmp_path, name):
    added = {
        "Lines.csv": "Mont - Col,17T7,RTE,MONT,COL (SUD),400,,,1000,1,32,100,\n",
        "Tielines.csv": f"Alto - Col,10T-ES-FR-000009,RTE,ALTO,{name},400,,,1000,1,16,60,Tie line to ES\n",
    }
    lines, _ = staged_rows(
        written(tmp_path, {file: text + added.get(file, "") for file, text in own.JAO_GRID.items()}), LINES
    )
    assert ("Alto - Col", "ALTO 400 ES", "COL (SUD) 400 FR") in [line[:3] for line in lines]


def test_a_row_of_jaos_grid_that_cannot_be_placed_is_listed_and_left_out(tmp_path):
    gaps = "Lac - Nulle,17T5,RTE,LAC,MONT,,,,1000,1,32,100,\nLac - ?,17T6,RTE,LAC,,400,,,1000,1,32,100,\n"
    whole, _ = staged_rows(written(tmp_path, own.JAO_GRID), LINES)
    written(tmp_path, {"Lines.csv": own.JAO_GRID["Lines.csv"] + gaps})
    lines, log, _ = staged_rows(tmp_path, LINES, "select item, reason from staged.assembly_log")
    assert {("Lac - Nulle", "no value for voltage_level(kv)"), ("Lac - ?", "no value for substation_2")} <= set(log)
    assert lines == whole


def test_plant_lists(tmp_path):
    query = "select zone, technology, capacity_mw, efficiency, year_in, charge_mw from staged.plant_list order by plant"
    files = written(tmp_path, {"powerplants.csv": own.POWERPLANTMATCHING, "hydro.csv": own.JRC})
    plants, notes = staged_rows(files, query, zone_names={"DE": "DE_LU"})
    assert plants == [
        ("GB", "hydro_pumped", 200, None, None, 180),
        ("DE_LU", "gas", 400, 0.58, 2010, None),
        ("CZ", "wind_offshore", 30, None, 2030, None),
    ]
    assert notes == ["powerplants.csv: 1 plants have no capacity and are left out, such as that in row 4."]
    with pytest.raises(InputError, match=r"row 2, column 'country': 'Atlantis' is no country"):
        staged_rows(one_file(tmp_path, "p.csv", own.POWERPLANTMATCHING.replace("Germany", "Atlantis")))


def test_entsoes_generation_in_both_layouts(tmp_path):
    old, notes = staged_rows(one_file(tmp_path, "old.csv", own.OLD_GENERATION), OUTPUT + " order by technology, time")
    assert [row[1:3] + row[4:] for row in old] == [
        *(("gas", 23, 10, 0), ("gas", 0, 20, 0), ("gas", 2, 40, 0)),
        *(("hydro_pumped", 23, 5, 0), ("hydro_pumped", 0, 0, 7), ("hydro_pumped", 1, 6, 0), ("hydro_pumped", 2, 0, 1)),
    ]
    assert notes == ["old.csv: generation has missing values, which are not taken as zero: 1 of 4 for gas."]
    names = {"technology_names": {"hydro_river": "ror"}, "zone_names": {"DE-LU": "DE"}}
    new, _ = staged_rows(one_file(tmp_path, "new.csv", own.NEW_GENERATION), OUTPUT, **names)
    assert new == [("DE", "ror", 0, 15, 4.5, 0)]


def test_entsoes_flows_keep_both_autumn_hours_in_both_layouts(tmp_path):
    query = """select to_zone, hour(time), flow_mw from staged.observed_exchanges
        where from_zone in ('DE', 'ES') order by time"""
    old, _ = staged_rows(one_file(tmp_path, "old.csv", own.OLD_FLOWS), query)
    new, notes = staged_rows(one_file(tmp_path, "new.csv", own.NEW_FLOWS), query)
    assert old == [("AT", 23, 0), ("AT", 0, 1), ("AT", 1, 2), ("AT", 2, 3)]
    assert new == [("FR", 23, 1), ("FR", 0, 2), ("FR", 1, 3), ("FR", 2, 4)] and not notes
    header, *_, last = own.NEW_FLOWS.splitlines()
    rows, notes = staged_rows(one_file(tmp_path, "bare.csv", f"{header}\n{last}"), query, time_zone="Europe/Madrid")
    assert rows == [("FR", 2, 4)] and "does not name its clock" in notes[0]


def test_entsoes_capacity_needs_its_zone(tmp_path):
    file = one_file(tmp_path, "capacity.csv", own.OLD_CAPACITY)
    query = "select zone, technology, year, capacity_mw from staged.zonal_capacity order by year"
    assert staged_rows(file, query, zone="AT")[0] == [("AT", "solar", 2021, 10), ("AT", "solar", 2022, 20)]
    with pytest.raises(InputError, match=r"Set `options\.zone`"):
        staged_rows(file)


@pytest.mark.parametrize("form", ["parquet", "csv", "frame"])
def test_frames_of_entsoe_py(tmp_path, form):
    times = pd.date_range("2023-10-29 02:00+02:00", periods=2, freq="h").tz_convert("Europe/Paris")
    columns = [("Hydro Pumped Storage", f"Actual {way}") for way in ("Aggregated", "Consumption")]
    frame = pd.DataFrame([[3.0, np.nan], [np.nan, 4.0]], times, pd.MultiIndex.from_tuples(columns))
    source = {"FR": frame} if form == "frame" else tmp_path / f"generation_FR.{form}"
    if form != "frame":
        getattr(frame, f"to_{form}")(source)
    rows, notes = staged_rows(source, OUTPUT + " order by time")
    assert rows == [("FR", "hydro_pumped", 0, 60, 3, 0), ("FR", "hydro_pumped", 1, 60, 0, 4)]
    assert "taken for FR by its name" in notes[0]


def test_entsoe_pys_flows_need_their_direction(tmp_path):
    text = ",BE,NO_2,sum\n2023-01-01 00:00:00+01:00,5,6,11\n2023-01-01 01:00:00+01:00,7,8,15\n"
    query = "select from_zone, to_zone, sum(flow_mw) from staged.observed_exchanges group by all order by all"
    assert staged_rows(one_file(tmp_path, "NL_import.csv", text), query)[0] == [("BE", "NL", 12), ("NO_2", "NL", 14)]
    with pytest.raises(InputError, match="may be exports or imports"):
        staged_rows(one_file(tmp_path, "NL.csv", text))


def test_smard_in_german_and_english(tmp_path):
    prices, query = (
        one_file(tmp_path, "preise.csv", own.SMARD_PRICES),
        "select zone, time, price from staged.observed_prices",
    )
    hours = datetime(2023, 10, 29, 0), datetime(2023, 10, 29, 1)
    german = [("DE-LU", hours[0], 1234.5), ("DE-LU", hours[1], -5.1)]
    assert sorted(staged_rows(prices, query)[0]) == [*german, ("PL", hours[1], 7)]
    ours, notes = staged_rows(two_nodes(), query, add=[prices], zone_names={"DE-LU": "A"})
    assert {row[0] for row in ours} == {"A"} and any("their rows are left out: PL" in note for note in notes)
    output, _ = staged_rows(one_file(tmp_path, "generation.csv", own.SMARD_GENERATION), OUTPUT + " order by 2")
    assert output == [("DE", "lignite", 10, 15, 4001, 0), ("DE", "solar", 10, 15, 200, 0)]


@pytest.mark.parametrize(
    ("path", "table", "count"),
    [
        ("europe/entsoegridkit", "nodes", 8807),
        ("europe/plants/powerplants.csv", "plant_list", 22_818),
        ("europe/plants/jrc-hydro-power-plant-database.csv", "plant_list", 4178),
        ("operators/jao_static_grid_layout.xlsx", "lines", 8),
    ],
)
def test_the_real_grids_and_lists_load_whole(path, table, count):
    assert staged_rows(public(path), f"select count(*) from staged.{table}")[0][0][0] == pytest.approx(count, rel=0.002)


def test_the_real_series_have_each_interval_once_and_no_gap_at_a_clock_change():
    steps = """select distinct epoch(time - lag(time) over (order by time)) / 60 - minutes
        from (select distinct time, minutes from raw.entsoe where time is not null)"""
    files = [file for file in public("europe/series-layouts").glob("*.csv") if "capacity" not in file.name]
    assert len(files) >= 7
    for file in files:
        assert set(staged_rows(file, steps)[0]) == {(None,), (0,)}, file.name
