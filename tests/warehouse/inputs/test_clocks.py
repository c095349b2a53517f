"""Times that end their hour, run against their order, or lie in another period."""

import re
import tomllib
from datetime import datetime, timedelta

import pytest

from gridmart.errors import InputError
from tests.helpers import contents, read, staging, two_nodes


def series(name, labels, header="time"):
    return "\n".join([f"{header},{name}", *(f"{label},{(place + 1) / 100}" for place, label in enumerate(labels))])


def hours(first, count, minutes=60):
    return [first + timedelta(minutes=minutes * place) for place in range(count)]


def notes(source, **options):
    with staging(source, **options) as (_, found):
        return "\n".join(found)


TWO_DAYS = [(day, hour) for day in (1, 2) for hour in range(1, 25)]


@pytest.mark.parametrize(
    "text",
    [
        series("b", [f"2024-01-0{day} {hour % 24:02}:00" for day, hour in TWO_DAYS]),
        series("b", [f"2024-01-0{day} {hour:02}:00" for day, hour in TWO_DAYS]),
        series("b", [f"0{day}.01.2024,{hour}" for day, hour in TWO_DAYS], "Date,Hour Ending"),
    ],
    ids=["00:00", "24:00", "apart"],
)
def test_hour_ending_rows_keep_their_order_and_meet_files_that_name_starts(text):
    expected = [(place + 1) / 100 for place in range(48)]
    assert contents(two_nodes(demand_text=text))["demand"] == {
        "time": hours(datetime(2024, 1, 1, 1), 48),
        "b": expected,
    }
    mixed = two_nodes(demand_text=text, availability=series("cheap", hours(datetime(2024, 1, 1), 48)))
    assert contents(mixed)["demand"] == {"time": hours(datetime(2024, 1, 1), 48), "b": expected}
    assert "demand.csv names the end of each step" in notes(mixed)


def test_a_mended_midnight_and_other_disorder_are_named():
    mended = series("b", [f"2024-01-01 {hour:02}:00" for hour in (22, 23, 0)])
    assert "demand.csv, row 4: '2024-01-01 00:00' follows the last hour" in notes(two_nodes(demand_text=mended))
    shuffled = two_nodes(demand_text=series("b", [f"2024-01-01 {hour:02}:00" for hour in (1, 2, 0)]))
    assert "demand.csv, row 4: its time is before that of an earlier row" in notes(shuffled)
    assert contents(shuffled)["demand"]["b"] == [0.03, 0.01, 0.02]


@pytest.mark.parametrize("wind", [hours(datetime(2022, 3, 5), 3), hours(datetime(2019, 1, 1, 1), 20, 15)])
def test_files_of_other_periods_give_one_message_whose_cure_works(wind):
    data = two_nodes(demand_text=series("b", hours(datetime(2019, 1, 1), 4)), availability=series("cheap", wind))
    with pytest.raises(
        InputError, match=r"1 problem:\n.* different periods .*demand.csv from 2019-01-01 00:00"
    ) as error:
        read(data)
    cure = tomllib.loads("\n".join(re.findall(r"`options\.(.*?)`", str(error.value))))
    assert len(contents(data, **cure)["demand"]["time"]) * (wind[1] - wind[0]) == timedelta(hours=3)


@pytest.mark.parametrize(("given", "year", "expected"), [(2020, 2019, [1, 2, 4]), (2019, 2020, [1, 2, 2, 3, 4])])
def test_a_series_moves_to_another_year_across_a_leap_day(given, year, expected):
    data = two_nodes(demand_text=series("b", hours(datetime(given, 2, 27), 4, 1440)))
    found = contents(data, shift_to={"demand.csv": year})["demand"]
    assert found["time"] == hours(datetime(year, 2, 27), len(expected), 1440)
    assert found["b"] == [value / 100 for value in expected]
    with pytest.raises(InputError, match=r"'demnd.csv' is no file with times. Did you mean 'demand.csv'"):
        read(data, shift_to={"demnd.csv": year})
