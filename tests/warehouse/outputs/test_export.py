"""Queries and data sets as files."""

import csv

import openpyxl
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
