"""The explorer, in a real browser."""

import io
import shutil

import polars as pl
import pytest
from playwright.sync_api import expect

import gridmart
from tests.browsing import MARKUP, browser_page, explorer, fits_the_window, place_of_line, point_at, tip
from tests.helpers import near, rows, run, study_file, two_nodes, wait_for

pytestmark = pytest.mark.outside
expect.set_options(timeout=60_000)
MAP = "#map .js-plotly-plot"


def choose(page, key, label, typed=None):
    page.click(f"#{key}")
    if typed:
        page.locator(".dash-dropdown-search").fill(typed)
    page.get_by_role("option", name=label, exact=True).click()


def downloaded(page, link):
    with page.expect_download() as download:
        page.click(link)
    return download.value.path().read_text(encoding="utf-8-sig")


def test_each_control_changes_the_view_and_the_address_brings_it_back(demo, tmp_path):
    db = shutil.copy(demo / "gridmart.duckdb", tmp_path)
    with explorer(db) as address, browser_page(address) as page:
        heading, selected = page.locator("#heading"), page.locator("#selected")
        expect(heading).to_contain_text("uniform: market, 2025-01-13 00:00")
        expect(page.locator("#domain-remark")).to_contain_text("no flow-based domain")
        for key, label, shown in (
            ("scenario", "fbmc20", "fbmc20: market"),
            ("day", "2025-01-15", "2025-01-15 00:00"),
            ("time", "03:00 CET", "2025-01-15 03:00"),
            ("against", "nodal", "fbmc20 less nodal"),
            ("stage", "redispatch", "nodal: redispatch"),
        ):
            choose(page, key, label)
            expect(heading).to_contain_text(shown)
        for button, shown in (("later", "04:00"), ("earlier", "03:00")):
            page.click(f"#{button}")
            expect(heading).to_contain_text(shown)
        choose(page, "zone", "FR")
        expect(selected).to_have_text("FR")
        points = "document.querySelector('#prices-chart .js-plotly-plot')?.data?.[0].x.length"
        choose(page, "span", "day")
        wait_for(lambda: page.evaluate(points) == 24)

        for key, label, axis in (("x", "DE to FR", "xaxis"), ("y", "CZ to PL", "yaxis")):
            choose(page, key, label, label)
            expect(page.locator(f"#domain .{axis[0]}title")).to_contain_text(label)
        expect(heading).to_contain_text("03:00")
        page.go_back()
        expect(page.locator("#domain .ytitle")).not_to_contain_text("CZ to PL")
        page.reload()
        expect(heading).to_contain_text("fbmc20 less nodal: redispatch, 2025-01-15 03:00")
        expect(selected).to_have_text("FR")
        expect(page.locator("#domain .xtitle")).to_contain_text("DE to FR")

        table = pl.read_csv(io.StringIO(downloaded(page, "#zones-csv")))
        asked = gridmart.sql(downloaded(page, "#zones-sql"), db=db)
        assert table["zone"].to_list() == list(asked["zone"]) and len(table) == 5
        assert table["difference"].to_list() == near(list(asked["difference"]))


def test_a_line_tells_its_flow_on_hover_and_its_worst_outage_when_found(demo, tmp_path):
    db = shutil.copy(demo / "gridmart.duckdb", tmp_path)
    busiest = rows(
        db,
        """select line, abs(flow_mw), rating_mw from mart.line_flows
        where scenario = 'uniform' and stage = 'market' and time = '2025-01-12 23:00' order by loading desc limit 5""",
    )
    with explorer(db) as address, browser_page(address) as page:
        expect(page.locator("#heading")).to_contain_text("uniform")
        for line, flow_mw, rating_mw in busiest:
            point_at(page, MAP, *wait_for(lambda line=line: place_of_line(page, MAP, line)))
            assert all(
                text in wait_for(lambda: tip(page, MAP)) for text in (line, f"{flow_mw:,.0f}", f"{rating_mw:,.0f}")
            )
        page.mouse.down()
        page.mouse.up()
        expect(page.locator("#selected")).to_have_text(line)
        line, flow_mw, _ = busiest[0]
        choose(page, "search", f"{line} (line)", line.lower())
        expect(page.locator("#facts")).to_contain_text(f"{flow_mw:,.0f} MW from")
        expect(page.locator("#facts")).to_contain_text("allowed")
        expect(page.locator("#flows-chart .js-plotly-plot")).to_be_visible()

        page.set_viewport_size({"width": 390, "height": 800})
        wait_for(lambda: fits_the_window(page) and page.locator(MAP).bounding_box()["width"] > 340, 30)
        page.emulate_media(media="print")
        assert page.evaluate("getComputedStyle(document.querySelector('#map-side')).breakInside") == "avoid"


def test_a_new_run_shows_while_it_is_open_and_names_stay_text(db):
    lines = f"line,from_node,to_node,reactance_pu,capacity_mw\n{MARKUP},a,b,0.1,30\nstout,a,b,0.1,200"
    source = two_nodes(lines=lines, nodes=f"node,zone\na,{MARKUP}\nb,B")
    run(db, source, f'[scenario."it\'s {MARKUP}"]\nmarket = "nodal"')
    with explorer(db) as address, browser_page(address) as page:
        expect(page.locator("#heading")).to_contain_text(f"it's {MARKUP}: market")
        expect(page.locator("#lines-table")).to_contain_text(MARKUP)
        choose(page, "search", "stout (line)", "sto")
        # Each of two like lines carries 30 MW, so that one alone carries 60.
        expect(page.locator("#facts")).to_contain_text(f"{MARKUP}: then 60 MW, of 200 allowed")

        gridmart.run(study_file(source.parent, source, '[scenario.later]\nmarket = "uniform"', "second"), db=db)
        page.click("#study")
        page.get_by_role("option", name="second").click()
        expect(page.locator("#heading")).to_contain_text("later: market")
        page.goto(f"{address}?scenario=absent&time=noon")
        expect(page.locator("#remarks")).to_have_text("There is no scenario 'absent' here. 'noon' is not a time.")
