"""Queries and data sets as files."""

import csv
from functools import partial

import openpyxl
import pandas as pd
import polars as pl
import pytest

import gridmart
from tests.helpers import contents, main
from tests.rich import rich_study

FORMULAS = """select '=1+1' as "@name", -2.5::double as value, timestamp '2024-01-01' as time, [1, 2] as list"""


def test_text_that_looks_like_a_formula_stays_text(example, tmp_path):
    for ending in ("csv", "xlsx", "parquet"):
        assert main("export", FORMULAS, "--out", tmp_path / f"out.{ending}", "--db", example("three_node")) == 0
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file)) == [
            ["'@name", "value", "time", "list"],
            ["'=1+1", "-2.5", "2024-01-01 00:00:00", "[1, 2]"],
        ]
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]
    assert [(cell.value, cell.data_type) for cell in cells[:2]] == [("=1+1", "s"), (-2.5, "n")]
    assert pl.read_parquet(tmp_path / "out.parquet").row(0)[:2] == ("=1+1", -2.5)


@pytest.mark.parametrize(("name", "parquet"), [("folder", False), ("parquet", True), ("book.xlsx", False)])
def test_a_data_set_loads_back_equal(rich, tmp_path, name, parquet):
    gridmart.export_dataset(tmp_path / name, db=rich, dataset="frames", parquet=parquet)
    again, first = contents(tmp_path / name), contents(rich_study()["dataset"]["path"])
    assert again.keys() == first.keys()
    for table, columns in first.items():
        for column, values in columns.items():
            # A workbook keeps 16 digits.
            assert again[table][column] == (
                pytest.approx(values, rel=1e-15)
                if name == "book.xlsx" and set(map(type, values)) == {float}
                else values
            )


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_repeated_names_and_intervals_are_written(three_node, tmp_path, suffix):
    query = (
        "select 1 as a, 2 as a, 3 as a_1, unnest([timestamp '2024-01-03 01:30' - timestamp '2024-01-01', null]) as span"
    )
    file = tmp_path / f"result{suffix}"
    assert main("export", query, "--out", file, "--db", three_node) == 0
    read = {".csv": pd.read_csv, ".parquet": pd.read_parquet, ".xlsx": partial(pd.read_excel, engine="calamine")}
    for frame in (read[suffix](file), gridmart.sql(query, db=three_node, frame="polars").to_pandas()):
        assert frame.iloc[0, :3].to_dict() == {"a": 1, "a_2": 2, "a_1": 3}
        assert pd.Timedelta(frame["span"][0]) == pd.Timedelta(hours=49.5) and pd.isna(frame["span"][1])
