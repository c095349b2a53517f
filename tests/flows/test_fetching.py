"""`fetch` against a server on loopback."""

import os
import zipfile
from datetime import datetime
from unittest.mock import Mock

import polars as pl
import pytest

import gridmart
from gridmart.flows.fetching import service
from gridmart.flows.run.monitor import Monitor
from gridmart.warehouse.growth.history import SERIES, History, latest
from tests.growing_region import AREAS, HISTORY, growing, opened, spring
from tests.helpers import main
from tests.services import TOKEN, Services, acknowledgement

DAYS = "2024-03-29..2024-04-01"


@pytest.fixture
def served(monkeypatch):
    services = Services(spring(), AREAS)
    services.waits = []
    monkeypatch.setattr(service, "time", Clock(services.waits))
    with services.serving() as environment:
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        yield services


class Clock:
    def __init__(self, waits):
        self.waits, self.sleep = waits, waits.append

    def monotonic(self):
        return sum(self.waits)


@pytest.fixture
def study(region, tmp_path):
    return growing(region, tmp_path)


def stored(study, known_by=None):
    versions = opened(study).history.versions(datetime(2024, 1, 1), datetime(2024, 5, 1))
    return latest(versions, known_by).drop("known_at").sort(*SERIES, "time")


def assert_holds(study, services, start, end):
    given = services.rows.filter(pl.col("time").is_between(start, end, closed="left"))
    both = given.join(stored(study), on=[*SERIES, "time"], how="full")
    assert len(given) and both["value_right"].null_count() == 0
    assert both.select((pl.col("value").fill_null(0) - pl.col("value_right")).abs().max()).item() < 1e-3


@pytest.mark.parametrize("quarter_hours", [False, True])
def test_the_history_gets_what_the_services_hold_over_a_clock_change(served, study, quarter_hours):
    served.quarter_hours = quarter_hours
    assert main("fetch", study, "--period", "2024-03-02..2024-04-01", "--jao") == 0
    assert_holds(study, served, datetime(2024, 3, 1, 23), datetime(2024, 4, 1, 22))
    assert any("offset=200" in each for each in served.asked)


def test_only_what_may_have_changed_is_asked_for_again_and_a_revision_counts_from_then(served, study):
    served.clock = datetime(2024, 3, 28, 8)
    gridmart.fetch(study, "2024-03-10..2024-03-29")
    assert stored(study).filter(kind="price")["time"].max() == datetime(2024, 3, 28, 22)
    before, served.clock = stored(study), datetime(2024, 3, 29, 8)
    served.rows = served.rows.with_columns(pl.col("value") + (pl.col("kind") == "load"))
    served.asked.clear()
    gridmart.fetch(study, "2024-03-10..2024-03-29")
    first_days = {each.split("periodStart=")[1][:8] for each in served.asked if "A68" not in each and "A72" not in each}
    assert first_days == {"20240320", "20240326"}
    revised = stored(study).join(before, on=[*SERIES, "time"]).filter(pl.col("value") != pl.col("value_right"))
    assert set(revised["kind"]) == {"load"} and revised["time"].min() == datetime(2024, 3, 20, 23)
    assert stored(study, datetime(2024, 3, 28, 8)).filter(kind="load").equals(before.filter(kind="load"))
    served.clock = datetime(2024, 6, 1)
    assert len(gridmart.fetch(study, "2024-03-10..2024-03-29")) and not len(gridmart.fetch(study, "2024-03-12"))
    assert len(gridmart.fetch(study, "2024-03-12", force=True))


def test_it_waits_as_asked_tries_again_and_resumes_after_an_outage(served, study, capsys):
    served.faults = [429, 503, None, None, *[503] * 9]
    assert main("fetch", study, "--period", DAYS) == 1
    assert served.waits[:2] == [1, 1] and "ENTSO-E does not answer (status 503)" in capsys.readouterr().err
    assert set(stored(study)["kind"]) == {"load_forecast"}
    answered = served.asked[2:4]
    served.asked.clear()
    assert main("fetch", study, "--period", DAYS, "--jao") == 0 and not set(answered) & set(served.asked)
    assert_holds(study, served, datetime(2024, 3, 28, 23), datetime(2024, 4, 1, 22))


def test_replies_that_a_kill_left_are_not_lost(served, study, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(History, "add", Mock(side_effect=MemoryError))
        with pytest.raises(MemoryError):
            gridmart.fetch(study, DAYS)
    assert not len(stored(study)) and not len(gridmart.fetch(study, DAYS))
    assert len(stored(study).filter(kind="price")) == 2 * 95


def test_it_keeps_to_the_rate(served):
    client = service.Service("JAO", os.environ["GRIDMART_JAO_URL"], 3, 60, Monitor())
    for _ in range(7):
        client.get("lta", {"FromUtc": "2024-03-01", "ToUtc": "2024-03-02"})
    assert sum(served.waits) == 120


@pytest.mark.parametrize(
    "fault", [302, 400, (200, "<html>Maintenance"), (400, acknowledgement(f"No such token: {TOKEN}"))]
)
def test_a_refused_request_is_named_and_the_others_go_on(served, study, capsys, fault):
    served.faults = [fault]
    assert main("fetch", study, "--period", "2024-03-05") == 1
    error = capsys.readouterr().err
    assert "1 request(s)" in error and "load_forecast-" in error and TOKEN not in error
    assert len(stored(study).filter(kind="price")) == 48 and not any("elsewhere" in each for each in served.asked)


def test_the_token_is_in_no_address_message_or_file(served, study, capsys, monkeypatch):
    served.faults = [(200, acknowledgement(f"No matching data found for {TOKEN}"))]
    assert main("fetch", study, "--period", "2024-03-05", "--jao") == 0
    archives = [zipfile.ZipFile(file) for file in study.parent.rglob("*.zip")]
    texts = [*served.asked, *(str(each.read(name)) for each in archives for name in each.namelist())]
    assert len(archives) > 20 and not any(TOKEN in text for text in texts)
    monkeypatch.setenv("ENTSOE_API_KEY", "another-invented-token")
    assert main("fetch", study, "--period", "2024-03-06") == 2
    assert "refuses the token" in (error := capsys.readouterr().err) and "invented" not in error
    monkeypatch.delenv("ENTSOE_API_KEY")
    assert main("fetch", study, "--period", "2024-03-06") == 2 and "Set ENTSOE_API_KEY" in capsys.readouterr().err


def test_saved_replies_are_sources_too(served, study, region, tmp_path):
    gridmart.fetch(study, "2024-03-05")
    (reply,) = study.parent.rglob("price-AT.*")
    other = growing(region, tmp_path / "other", history=HISTORY.replace('["fuel_prices.csv"]', f"[{str(reply)!r}]"))
    assert stored(other).equals(stored(study).filter(kind="price", zone="AT"))


def test_a_zone_without_an_area_is_refused(served, region, tmp_path):
    with pytest.raises(gridmart.InputError, match=r"no area 'DE_LUX'.*Did you mean 'DE_LU'"):
        gridmart.fetch(growing(region, tmp_path, history=HISTORY.replace("DE_LU", "DE_LUX")), DAYS)
