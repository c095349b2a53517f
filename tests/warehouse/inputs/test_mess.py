"""Files as people save them give the same data as clean ones; what is wrong or unclear is named."""

import codecs
import shutil
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import polars as pl
import pytest

from gridmart.errors import InputError
from gridmart.warehouse.inputs.parsing import sheet, source
from tests.helpers import case, contents, hourly, one_node, read, two_nodes, write_case

TABLES = {
    "nodes": [["node", "zone"], ["NA", "Süd"], ["007", "Süd"], ["1E3", "null"]],
    "lines": [
        ["line", "from_node", "to_node", "reactance_pu", "capacity_mw", "contingency"],
        ["1.0", "NA", "007", 0.25, 1250.5, True],
        ["1", "007", "1E3", 0.5, 2000.0, False],
    ],
    "plants": [["plant", "node", "capacity_mw", "marginal_cost"], ["Größe, €", "007", 12345.5, 1.5]],
    "demand": [["time", "NA", "1E3"], [datetime(2024, 2, 1, 23), 10.5, 1500.25], [datetime(2024, 2, 2), 20.0, 7.0]],
}


def saved(
    folder,
    separator=",",
    encoding="utf-8",
    number=repr,
    flags=("false", "true"),
    time="%Y-%m-%d %H:%M",
    name=str,
    around=lambda rows: rows,
):
    def cell(value):
        if isinstance(value, bool):
            return flags[value]
        text = (
            value.strftime(time)
            if isinstance(value, datetime)
            else number(value)
            if isinstance(value, float)
            else value
        )
        return f'"{text}"' if separator in text else text

    for table, (header, *body) in TABLES.items():
        rows = around([[name(each) for each in header], *([cell(value) for value in row] for row in body)])
        (folder / f"{name(table)}.csv").write_bytes("\r\n".join(separator.join(row) for row in rows).encode(encoding))
    return folder


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return contents(saved(tmp_path_factory.mktemp("clean")))


def test_ids_stay_as_typed(clean):
    assert clean["nodes"]["node"] == ["NA", "007", "1E3"] and clean["nodes"]["zone"] == ["Süd", "Süd", "null"]
    assert clean["lines"]["line"] == ["1.0", "1"] and clean["demand"]["1E3"] == [1500.25, 7]


MESS = {
    "byte-order mark": {"encoding": "utf-8-sig"},
    "utf-16 with tabs": {"encoding": "utf-16", "separator": "\t"},
    "german": {
        "encoding": "cp1252",
        "separator": ";",
        "number": lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
        "flags": ("FALSCH", "WAHR"),
        "time": "%d.%m.%Y %H:%M",
    },
    "french": {
        "separator": ";",
        "number": lambda value: f"{value:,.2f}".translate(str.maketrans(",.", "\u202f,")),
        "flags": ("FAUX", "VRAI"),
        "time": "%d/%m/%Y %H:%M",
    },
    "american": {"number": "{:,.2f}".format, "time": "%m/%d/%Y %I:%M %p"},
    "headers and file names": {"name": lambda name: f" {name.upper().replace('_', ' ')}"},
    "title, empty rows and columns": {
        "around": lambda rows: [["Grid data", ""], [], *(["", *row, "", ""] for row in rows), [""] * 3]
    },
    "padding with NUL": {
        "around": lambda rows: [[f"{row[0]}\0" if "," not in row[0] else row[0], *row[1:]] for row in rows]
    },
    "utc offset": {"time": "%Y-%m-%dT%H:%M:%S+00:00"},
}


@pytest.mark.parametrize("kind", MESS)
def test_ordinary_mess(kind, tmp_path, clean):
    assert contents(saved(tmp_path, **MESS[kind])) == clean


def test_a_zip_with_a_folder_inside(tmp_path, clean):
    (tmp_path / "outer" / "inner").mkdir(parents=True)
    saved(tmp_path / "outer" / "inner")
    assert contents(tmp_path / shutil.make_archive(tmp_path / "packed", "zip", tmp_path / "outer")) == clean


def test_a_workbook_parquet_and_data_frames(tmp_path, clean):
    book = openpyxl.Workbook()
    for table, rows in TABLES.items():
        page = book.create_sheet(table.title())
        for row in (["A title"], [], *rows):
            page.append(row)
    book.save(tmp_path / "case.xlsx")
    frames = {table: pl.DataFrame(body, schema=header, orient="row") for table, (header, *body) in TABLES.items()}
    (tmp_path / "parquet").mkdir()
    for table, frame in frames.items():
        frame.write_parquet(tmp_path / "parquet" / f"{table}.parquet")
    in_pandas = {table: frame.to_pandas().set_index(frame.columns[0]) for table, frame in frames.items()}
    long = frames | {"demand": frames["demand"].unpivot(index="time", variable_name="node", value_name="demand_mw")}
    for each in (tmp_path / "case.xlsx", tmp_path / "parquet", long, in_pandas):
        assert contents(each) == clean


def times(labels, **options):
    demand = "time,b\n" + "\n".join(f"{label},{index}" for index, label in enumerate(labels))
    return contents(two_nodes(demand_text=demand), **options)["demand"]


def test_local_times_keep_both_autumn_hours_and_spreadsheet_dates_are_read():
    found = times([f"2024-10-27 0{hour}:00" for hour in (1, 2, 2, 3)], time_zone="Europe/Berlin")
    assert found == {"time": list(pd.date_range("2024-10-26 23:00", periods=4, freq="h")), "b": [0, 1, 2, 3]}
    assert times(["45323", "45323.0416666667"])["time"] == [datetime(2024, 2, 1), datetime(2024, 2, 1, 1)]
    assert times(["2024-02-01T01:00+01:00"], time_zone="Asia/Tokyo")["time"] == [datetime(2024, 2, 1)]


def refusal(path, add=(), **options):
    with pytest.raises(InputError) as error:
        read(path, add, **options)
    return str(error.value)


def test_what_is_ambiguous_is_not_guessed():
    dates = two_nodes(demand_text="time,b\n01/02/2024 00:00,5")
    assert "demand.csv, row 2, column 'time'" in refusal(dates) and "options.day_first" in refusal(dates)
    assert contents(dates, day_first=False)["demand"]["time"] == [datetime(2024, 1, 2)]
    numbers = one_node("plant;node;capacity_mw;marginal_cost\ng;n;1.250;10", [5])
    assert "plants.csv, row 2, column 'capacity_mw'" in refusal(numbers) and "options.decimal" in refusal(numbers)
    assert contents(numbers, decimal=",")["plants"]["capacity_mw"] == [1250]


def test_all_problems_come_at_once_with_file_row_column_and_cure():
    message = refusal(
        case(
            "three_node",
            lines="line,from_node,to_node,reactance_pu,capacity_mw\nl1,n1,n2,0,40\nl2,n1,n9,1,lots\nl3,n2,n3,inf,-5",
            plants="plant,node,capacity_mw,marginal_cost\ng,n1,80,0\nh,n2,10,\ng,n3,200,30",
            demand=hourly(n1=[1, "", 3], n7=[1, 2, 3]),
        )
    )
    for expected in (
        "lines.csv, row 2, column 'reactance_pu': 0.0 is zero, which has no load flow. Give it a small value, or merge",
        "lines.csv, row 3, column 'to_node': 'n9' is not a node in `nodes`. Add it there",
        "lines.csv, row 3, column 'capacity_mw': 'lots' is not a number",
        "lines.csv, row 4, column 'reactance_pu': inf must be finite",
        "lines.csv, row 4, column 'capacity_mw': -5.0 must be at least 0",
        "plants.csv, row 3, column 'marginal_cost': it is empty",
        "plants.csv, row 4, column 'plant': 'g' is also in row 2",
        "demand.csv, row 3, column 'n1': there is no value for 2024-01-01 01:00",
        "column 'n7': 'n7' is not a node",
    ):
        assert expected in message


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"plants": None}, "the table 'plants' (plants.csv) is missing"),
        (
            {"plants": "plant,node,capacity_MWW,marginal_cost\ng,n1,1,1"},
            "'capacity_mw' is missing. Did you mean 'capacity_MWW'?",
        ),
        ({"plants": "plant,node,capacity_mw,marginal_cost\ng,n1,1,5,10"}, "plants.csv, row 2: it has 5 cells"),
        (
            {"demand": "time,n1\n2024-01-01 00:00,1\n2024-01-01 01:00,1\n2024-01-01 03:00,1"},
            "demand.csv, row 4, column 'time': after",
        ),
        ({"demand": "time,n1\n2024-01-01 00:00,1\n2024-01-01 00:00,2"}, "is also in row 2"),
        ({"availability": hourly(wind=[85])}, "85.0 must be at most 1.4"),
    ],
)
def test_wrong_tables(tables, expected):
    assert expected in refusal(case("three_node", **tables))


def test_no_entry_of_an_archive_reaches_outside(tmp_path):
    with zipfile.ZipFile(tmp_path / "case.zip", "w") as archive:
        archive.writestr("../nodes.csv", "node,zone")
    assert "points outside the archive" in refusal(tmp_path / "case.zip")
    assert [entry.name for entry in tmp_path.iterdir()] == ["case.zip"]


def test_limits_on_size_and_columns(tmp_path, monkeypatch):
    folder = write_case(tmp_path / "case", "three_node")
    with monkeypatch.context() as patch:
        patch.setattr(source, "MOST_BYTES", 100)
        assert "beyond the limits" in refusal(folder)
        assert "beyond the limits" in refusal(tmp_path / shutil.make_archive(tmp_path / "packed", "zip", folder))
    (folder / "demand.csv").write_bytes(codecs.BOM_UTF8 + b"time" + b",n" * sheet.MOST_COLUMNS)
    assert "the limit is 100,000" in refusal(folder)
