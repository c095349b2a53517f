"""The report, in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import gridmart
from tests.helpers import near, run, two_nodes, wait_for

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


def choose(page, figure, entry):
    page.locator(f"#{figure} .updatemenu-header").click()
    page.locator(f"#{figure} .updatemenu-dropdown-button").nth(entry).click()


@pytest.mark.outside
def test_the_page_works_offline_and_its_controls_change_it(demo):
    chromium = os.environ.get("GRIDMART_TEST_BROWSER") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on PATH, and GRIDMART_TEST_BROWSER names no other")
    report, problems, requests = demo / "gridmart-demo" / "report.html", [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page()
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        assert page.inner_text(".answer").startswith("nodal has the lowest total cost")
        outline = "document.getElementById('domain').data[0].x.join()"
        rail = page.locator("#domain .slider-rail-touch-rect")

        def outline_at(x):
            rail.click(position={"x": x, "y": 10}, force=True)
            return page.evaluate(outline)

        # Plotly redraws after the click has returned, and on a busy machine much later.
        wait_for(lambda: outline_at(rail.bounding_box()["width"] / 2) != outline_at(30), 30)
        before = page.evaluate("document.getElementById('domain').layout.yaxis.title.text")
        choose(page, "domain", 1)
        wait_for(lambda: page.evaluate("document.getElementById('domain').layout.yaxis.title.text") != before, 20)
        drawn = "document.getElementById('map')._fullData"
        before = page.evaluate(f"{drawn}[7].marker.color.join()")
        choose(page, "map", 3)
        wait_for(lambda: page.evaluate(f"{drawn}[7].marker.color.join()") != before, 20)

        all_zones = page.evaluate("document.getElementById('dispatch').data.map((trace) => trace.y[0] ?? 0)")
        page.select_option("#zone", index=1)
        shown = (
            "document.getElementById('prices').data.filter((trace) => trace.visible === true).map((each) => each.name)"
        )
        wait_for(lambda: page.evaluate(shown) == [page.input_value("#zone")], 20)
        wait_for(
            lambda: (
                0
                < sum(page.evaluate("document.getElementById('dispatch').data.map((trace) => trace.y[0] ?? 0)"))
                < sum(all_zones)
            ),
            20,
        )
        page.select_option("#scenario", label="nodal")
        assert page.locator("#domain").count() == 0 and page.locator("#map.js-plotly-plot").count() == 1
    assert problems == [] and requests == [report.as_uri()]


def test_the_api_gives_the_same_figures_with_units_on_their_axes(demo):
    figures = gridmart.figures(db=demo / "gridmart.duckdb", scenario="fbmc70")
    first_release = {"cost", "map", "redispatch_map", "domain", "price_duration", "net_positions", "generation_mix"}
    assert set(figures) >= first_release | {"domains", "cne_map", "price_change_map", "gains", "renewables", "dispatch"}
    for name, figure in figures.items():
        for axis in (figure.layout.xaxis, figure.layout.yaxis):
            assert axis.type == "category" or axis.title.text.endswith(")"), name


def test_every_kind_of_scenario_is_drawn_and_a_grid_without_coordinates_is_laid_out(rich, tmp_path):
    assert gridmart.report(tmp_path / "report.html", db=rich).read_text(encoding="utf-8").count("<option value=") == 11
    nodes = next(each for each in gridmart.figures(db=rich)["map"].data if each.marker.cmin is not None)
    assert len(set(zip(nodes.x, nodes.y, strict=True))) == 8


def test_scenarios_share_their_maps_scales(demo):
    maps = [gridmart.figures(db=demo / "gridmart.duckdb", scenario=name)["map"] for name in ("nodal", "uniform")]
    scales = [next((each.marker.cmin, each.marker.cmax) for each in drawn.data if each.marker.cmin) for drawn in maps]
    assert scales[0] == scales[1]


def test_lost_load_is_ranked_apart_input_warnings_show_and_gains_add_up(db, tmp_path):
    source = two_nodes()
    (source / "nodes.csv").write_text("node,zone,<b>remark\na,A,x\nb,B,y")
    text = """[scenario]
        nodal.market = "nodal"
        copper = { market = "uniform", redispatch.enabled = false }
        "<i>short" = { market = "nodal", costs.lost_load = 20 }"""
    run(db, source, text, options={"currency": "EUR"})
    page = gridmart.report(tmp_path / "report.html", db=db).read_text(encoding="utf-8")
    assert "Not ranked, for losing load: <b>&lt;i&gt;short</b>" in page and "Money is in EUR" in page
    assert "&lt;b&gt;remark" in page and "<i>short" not in page
    figures = gridmart.figures(db=db, scenario="copper")
    assert figures["cost"].data[0].y == ("copper", "nodal", "&lt;i&gt;short")
    assert "loses 40 MWh" in figures["cost"].layout.annotations[2].text
    # Consumers, producers, storages, congestion rent and redispatch, and then their sum.
    assert [sum(trace.y) for trace in figures["gains"].data] == near([4.0, 0.0, 0.0, -2.4, 0.0, 1.6])
