"""Long tables are read in pieces, and a window reads its own rows."""

from datetime import datetime, timedelta

import polars as pl
import pytest

from gridmart.errors import InputError
from gridmart.warehouse.inputs.parsing import sheet
from tests.helpers import contents, near, read, scenario, staging

FIRST = datetime(2024, 10, 26, 23)  # in UTC; Berlin's 02:00 comes twice
LABELS = [f"2024-10-27 0{hour}:00" for hour in (1, 2, 2, 3)]


def case(folder, parquet, ntc=(10.0, 20.0, 30.0, 40.0)):
    (folder / "nodes.csv").write_text("node,zone,load_weight\na,A,1\nb,B,1\nc,B,3")
    (folder / "plants.csv").write_text("plant,node,capacity_mw,marginal_cost\ng,a,900,10")
    pl.DataFrame({"time": LABELS, "A": 0, "B": [40, 80, 120, 160]}).write_csv(folder / "zonal_demand.csv")
    rows = [("A", " B ", label, mw) for label, mw in zip(LABELS, ntc, strict=True)] + [
        (None, "", None, None),
        ("B", "A", None, 5.0),
    ]
    table = pl.DataFrame(rows, ["from_zone", "to_zone", "time", "capacity_mw"], orient="row")
    table.write_parquet(folder / "ntc.parquet") if parquet else table.write_csv(folder / "ntc.csv")
    return folder


@pytest.mark.parametrize("parquet", [False, True], ids=["csv", "parquet"])
def test_a_table_in_pieces_keeps_its_times_and_row_numbers(tmp_path, monkeypatch, parquet):
    monkeypatch.setattr(sheet, "CHUNK_CELLS", 1)
    found = contents(case(tmp_path, parquet), time_zone="Europe/Berlin")["ntc"]
    assert found["time"] == [*(FIRST + timedelta(hours=hour) for hour in range(4)), None]
    assert found["to_zone"] == list("BBBBA")
    with pytest.raises(InputError, match=rf"row {4 if parquet else 5}, column '?capacity_mw"):
        read(case(tmp_path, parquet, (10.0, 20.0, 30.0, None)), time_zone="Europe/Berlin")


def test_a_window_reads_timed_rows_and_zonal_demand_that_are_not_held_whole(tmp_path):
    data = read(case(tmp_path, parquet=True), time_zone="Europe/Berlin")
    series = scenario(data, 'market = "ntc"').series(1, 3, forecast=False)
    assert len(data.tables["ntc"]) == 2 and series.ntc_mw == near([[20, 5], [30, 5]])
    assert series.demand_mw == near([[0, 20, 60], [0, 30, 90]])
    with staging(tmp_path, time_zone="Europe/Berlin") as (con, _):
        assert con.sql("select value from staged.series where id = 'c' order by step").fetchall() == [
            (30,),
            (60,),
            (90,),
            (120,),
        ]
        assert not con.sql("from staged.stored_series where series = 'demand'").fetchall()
