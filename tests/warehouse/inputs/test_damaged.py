"""Any damaged input gives a result or our own error."""

import math
from contextlib import suppress
from datetime import datetime
from zoneinfo import ZoneInfo

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridmart.errors import InputError
from gridmart.flows.study.file import read_study
from gridmart.warehouse.inputs import readers
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.options import Options
from gridmart.warehouse.inputs.parsing import cells
from gridmart.warehouse.inputs.parsing.source import open_source
from gridmart.warehouse.inputs.parsing.times import parse_times
from tests.helpers import CASES, EXAMPLES, read
from tests.warehouse.inputs import published_samples, samples

SPLINTERS = st.sampled_from(
    [*(bytes([byte]) for byte in b',;"\n\0\xff[]{}=-.e9% '), b"", b"1e999", b"nan", b"\xff\xfe", b"9" * 30]
)
DAMAGE = st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 12), SPLINTERS), min_size=1, max_size=4)
FORMATS = {
    "case": {file.name: file.read_text() for file in sorted((CASES / "three_node").iterdir())},
    "matpower": {"case.m": samples.MATPOWER},
    "pomato": samples.POMATO,
    "pypsa": samples.PYPSA,
    "rts": samples.RTS,
    "entsoe": {"load.csv": samples.entsoe_old_load()},
    "jao": {"domain.csv": samples.JAO_CSV},
    "jao json": {"domain.json": samples.JAO_JSON},
    "cwe": {"domain.csv": samples.CWE},
    "gridkit": published_samples.GRIDKIT,
    "jao grid": published_samples.JAO_GRID,
    "powerplantmatching": {"plants_of_europe.csv": published_samples.POWERPLANTMATCHING},
    "generation": {"generation.csv": published_samples.OLD_GENERATION},
    "flows": {"flows.csv": published_samples.NEW_FLOWS},
    "smard": {"prices.csv": published_samples.SMARD_PRICES},
}


def damaged(files, damage):
    contents = {name: text.encode() for name, text in files.items()}
    for place, length, splinter in damage:
        name = list(contents)[place % len(contents)]
        at = place // len(contents) * 7919 % (len(contents[name]) + 1)
        contents[name] = contents[name][:at] + splinter + contents[name][at + length :]
    return contents


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=25)
@given(damage=DAMAGE)
def test_readers(name, tmp_path_factory, damage):
    folder = samples.written(tmp_path_factory.mktemp("damaged"), damaged(FORMATS[name], damage))
    with suppress(InputError), duckdb.connect() as con:
        assert readers.read(open_source(folder, folder, None), Landing(con, Options(), name))


@settings(max_examples=25)
@given(name=st.sampled_from(list(FORMATS)), damage=DAMAGE)
def test_staging(tmp_path_factory, name, damage):
    with suppress(InputError):
        assert len(
            read(samples.written(tmp_path_factory.mktemp("damaged"), damaged(FORMATS[name], damage))).tables["steps"]
        )


@pytest.mark.parametrize("name", ["case.zip", "case.xlsx", "nodes.parquet", "case.nc", "case.mat"])
def test_files_that_are_not_what_they_are_called(name, tmp_path):
    (tmp_path / name).write_bytes(b"PK\x03\x04" + bytes(range(256)))
    with pytest.raises(InputError, match=name):
        read(tmp_path / name)


@given(damage=DAMAGE)
def test_study_files(tmp_path_factory, damage):
    folder = samples.written(
        tmp_path_factory.mktemp("study"), damaged({"s.toml": (EXAMPLES / "six_bus.toml").read_text()}, damage)
    )
    with suppress(InputError):
        assert read_study(folder / "s.toml").scenarios


@given(st.lists(st.text("0123456789-./: TZ+tapm", max_size=26), max_size=4))
def test_each_time_label_is_a_time_or_a_problem(labels):
    times = parse_times(labels, ZoneInfo("Europe/Berlin"), None)
    assert times.first.keys() | times.problems.keys() == set(labels)


@given(
    st.datetimes(datetime(1970, 1, 1), datetime(2100, 1, 1)),
    st.sampled_from(["%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M", "%Y/%m/%d %H:%M", "%d %b %Y %I:%M %p"]),
)
def test_written_times_read_back(moment, layout):
    assert list(parse_times([moment.strftime(layout)], ZoneInfo("UTC"), True).first.values()) == [
        moment.replace(second=0, microsecond=0)
    ]


@given(st.floats(-1e12, 1e12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_written_numbers_read_back(value, marks):
    text = cells.spelled([f"{value:,.2f}".translate(str.maketrans(",.", marks))], typed=False)
    assert math.isclose(cells.to_numbers(text, cells.decimal_evidence([text]))[0][0], value, abs_tol=0.006)
