"""The study file."""

from datetime import UTC, datetime, timedelta

import pytest

from gridmart.errors import InputError
from gridmart.flows.study.file import read_study
from gridmart.flows.study.periods import resolve_period
from tests.helpers import main, study_file, two_nodes


def test_every_mistake_is_named_with_its_row_and_the_nearest_key(tmp_path):
    text = """[defaults]
        costs.curtailmnt = 5
        [scenario.a]
        market = "nodel"
        [scenario.b]
        market = "fbmc"
        min_ram = 0.7
        fbmc.frm = 10"""
    with pytest.raises(InputError) as error:
        read_study(study_file(tmp_path, "data", text))
    for expected in (
        "row 4, [scenario.a]: `costs.curtailmnt` is not a key. Did you mean 'costs.curtailment'?",
        'row 6, [scenario.a]: `market` cannot be "nodel". It takes: "uniform"',
        "row 9, [scenario.b]: `min_ram` is not a key. Did you mean 'ntc.min_ram' or 'fbmc.min_ram'?",
        "row 10, [scenario.b]: `fbmc.frm` cannot be 10. It takes: a number from 0 up to 1",
    ):
        assert expected in str(error.value)


def test_lists_of_values_expand_into_scenarios(tmp_path):
    text = """[defaults]
        fbmc.frm = 0.05
        [scenario.s]
        market = "fbmc"
        fbmc.gsk = ["flat", "capacity"]
        fbmc.region = ["A", "B"]
        sweep.fbmc.cnes = ["cross_border", ["l1"]]"""
    study = read_study(study_file(tmp_path, "data", text))
    assert [each.name for each in study.select(["s"])][1:3] == [
        's[gsk=flat,cnes=["l1"]]',
        "s[gsk=capacity,cnes=cross_border]",
    ]
    fbmc = study.scenarios[1].settings.fbmc
    assert (len(study.scenarios), fbmc.gsk, fbmc.cnes, fbmc.region, fbmc.frm) == (4, "flat", ["l1"], ["A", "B"], 0.05)


def test_tomorrow_is_a_local_day_of_23_24_or_25_hours():
    for day, hours in ((datetime(2026, 3, 27, 23, 30), 23), (datetime(2026, 6, 1), 24), (datetime(2026, 10, 24), 25)):
        start, end = resolve_period("tomorrow", day.replace(tzinfo=UTC), "Europe/Berlin")
        assert end.astimezone(UTC) - start.astimezone(UTC) == timedelta(hours=hours) and start.hour == 0
    with pytest.raises(InputError, match="no period"):
        resolve_period("next week", datetime.now(UTC), "UTC")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[study]\nperiod = "2000-01-01..9999-12-31"\n[scenario.s]', "end of the calendar"),
        ('[study]\nperiod = "0001-01-01"\n[scenario.s]', "end of the calendar"),
        ("[scenario.s]\nstart = 0001-01-01T00:00:00+01:00", "end of the calendar"),
        ("[scenario.s]\nwindow_hours = " + "9" * 5000, "thousands of digits"),
    ],
    ids=["last day", "first day", "start", "digits"],
)
def test_far_dates_and_enormous_numbers_are_bad_input(db, tmp_path, capsys, text, said):
    assert main("run", study_file(tmp_path, two_nodes(), f'{text}\nmarket = "nodal"'), "--db", db) == 2
    assert said in capsys.readouterr().err
