"""Replies of ENTSO-E's web service, against a plain reading of their text."""

import csv
import re
import zipfile
from collections import defaultdict
from datetime import datetime, timedelta

import pytest

import gridmart
from gridmart.warehouse.inputs.readers.entsoe_api import read_reply
from gridmart.warehouse.inputs.readers.entsoe_replies import zonal_outages
from tests.helpers import near, public, staging
from tests.services import HOUR, acknowledgement, document, outage, period, zipped

ASKED = "A65.*A16|A16.*A65|A65.*A01|A01.*A65|A01.*A69|=A75|=A68|=A72|Type=A44$|Type=B09.*A25|=A61|=A11"
START = datetime(2024, 3, 1)


def first(tag, text):
    return (re.findall(rf"<{re.escape(tag)}(?:\s[^>]*)?>([^<]*)<", text) or [None])[0]


def plainly(text, tag="Period"):
    """Each series' number and text, with each interval's start, end and value."""
    for number, series in enumerate(re.findall("<TimeSeries>(.*?)</TimeSeries>", text, re.DOTALL), start=1):
        for block in re.findall(f"<{tag}>(.*?)</{tag}>", series, re.DOTALL):
            time, end = (datetime.strptime(first(edge, block), "%Y-%m-%dT%H:%MZ") for edge in ("start", "end"))
            minutes = {"P1D": 1440, "P7D": 10080}.get(name := first("resolution", block))
            step = end - time if name == "P1Y" else timedelta(minutes=minutes or int(name[2:-1]))
            points = dict(re.findall(r"<position>(\d+)</position>\s*<(?:quantity|price.amount)>([^<]*)<", block))
            position, value = 1, None
            while time < end:
                value = points.get(str(position), value if first("curveType", series) == "A03" else None)
                if value is not None:
                    yield number, series, time, min(time + step, end), float(value)
                position, time = position + 1, time + step


def test_every_recorded_reply_of_a_kind_that_is_asked_for():
    folder, compared = public("entsoe-api"), 0
    for name, _, request, *_ in csv.reader((folder / "requests.csv").read_text().splitlines()):
        if name and re.search(ASKED, request):
            text = (folder / name).read_text()
            values = read_reply(text.encode(), name).values
            expected = [
                (number, time, -value if (first("out_Domain.mRID", series) or "").startswith("REGION") else value)
                for number, series, time, _, value in plainly(text)
            ]
            assert values.select("source_row", "time", "value").rows() == expected, name
            with staging(folder / name) as (con, _):
                assert con.sql("select count(*) > 0 from raw.entsoe").fetchall() == [(bool(expected),)], name
            compared += bool(expected)
    assert compared >= 30


def test_the_recorded_outages():
    file, messages = public("entsoe-api") / "tut_outages_BE_2024.zip", {}
    with zipfile.ZipFile(file) as archive:
        for text in sorted(
            (archive.read(name).decode() for name in archive.namelist()),
            key=lambda text: int(first("revisionNumber", text)),
        ):
            messages[first("mRID", text)] = text
    lost_mw = defaultdict(float)
    for text in (text for text in messages.values() if first("value", text) not in ("A09", "A13")):
        facts = [
            first(f"production_RegisteredResource.pSRType.powerSystemResources.{tag}", text)
            for tag in ("mRID", "nominalP")
        ]
        for _, _, time, end, available_mw in plainly(text, "Available_Period"):
            assert end - time == timedelta(minutes=1)
            if datetime(2024, 1, 1) <= time < datetime(2025, 1, 1):
                lost_mw[facts[0], time] = max(lost_mw[facts[0], time], float(facts[1]) - available_mw)
    by_hour = defaultdict(float)
    for (_, time), mw in lost_mw.items():
        by_hour[time.replace(minute=0)] += mw / 60
    found = zonal_outages(
        read_reply(file.read_bytes(), file.name).messages, datetime(2024, 1, 1), datetime(2025, 1, 1), HOUR
    )
    totals = found.select("time", "value").group_by("time").sum().rows()
    assert sum(by_hour.values()) > 0 and max(abs(by_hour[time] - mw) for time, mw in totals) < 0.01


def test_the_last_revision_counts_and_a_unit_is_not_out_twice():
    documents = [
        outage("revised", START, START + 2 * HOUR, [0, 0], 100),
        outage("revised", START, START + 2 * HOUR, [60, 100], 100, revision=2),
        outage("cancelled", START, START + HOUR, [0], 500),
        outage("cancelled", START, START + HOUR, [0], 500, revision=2, status="A09"),
        outage("planned", START + HOUR, START + 3 * HOUR, [100, 100], 300, unit="u"),
        outage("forced", START + HOUR, START + 1.5 * HOUR, [0], 300, unit="u"),
    ]
    found = zonal_outages(read_reply(zipped(documents), "a.zip").messages, START, START + 4 * HOUR, HOUR)
    assert found["value"].to_list() == near([40, 250, 200, 0]) and set(found["technology"]) == {"gas"}


def test_the_second_auction_never_stands_in_for_the_first(tmp_path):
    def prices(sequence, start):
        areas = "".join(f"<{way}_Domain.mRID>10Y1001A1001A82H</{way}_Domain.mRID>" for way in ("in", "out"))
        tag = "classificationSequence_AttributeInstanceComponent.position"
        curve = period(start, start + 2 * HOUR, "PT60M", [sequence] * 2, "price.amount")
        return f"<TimeSeries>{areas}<{tag}>{sequence}</{tag}>{curve}</TimeSeries>"

    series = prices(1, START) + prices(2, START) + prices(2, START + 2 * HOUR)
    (file := tmp_path / "prices.xml").write_text(document("Publication", f"<type>A44</type>{series}"))
    with staging(file) as (con, _):
        assert con.sql("select distinct area, value from raw.entsoe").fetchall() == [("DE_LU", 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (acknowledgement("Unknown parameter"), "a refusal.*Unknown parameter"),
        (document("GL", "<type>A95</type>"), "a kind that is not read"),
        (document("GL", "<type>A44</type><TimeSeries>"), "damaged"),
    ],
)
def test_other_documents_are_refused(text, message):
    with pytest.raises(gridmart.InputError, match=f"a.xml is .*{message}"):
        read_reply(text.encode(), "a.xml")
