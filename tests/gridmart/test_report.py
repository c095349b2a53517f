"""The report, in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import gridmart

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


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
        rail.click(position={"x": rail.bounding_box()["width"] / 2, "y": 10}, force=True)
        before = page.evaluate(outline)
        rail.click(position={"x": 30, "y": 10}, force=True)
        assert page.evaluate(outline) != before
        page.select_option("#scenario", label="nodal")
        assert page.locator("#domain").count() == 0 and page.locator("#figures .js-plotly-plot").count() == 4
    assert problems == [] and requests == [report.as_uri()]


def test_the_api_gives_the_same_figures_with_units_on_their_axes(demo):
    figures = gridmart.figures(db=demo / "gridmart.duckdb", scenario="fbmc70")
    assert list(figures) == [
        "cost",
        "map",
        "redispatch_map",
        "domain",
        "price_duration",
        "net_positions",
        "generation_mix",
    ]
    for name, figure in figures.items():
        for axis in (figure.layout.xaxis, figure.layout.yaxis):
            assert axis.type == "category" or axis.title.text.endswith(")"), name


def test_every_kind_of_scenario_is_drawn_and_a_grid_without_coordinates_is_laid_out(rich, tmp_path):
    assert gridmart.report(tmp_path / "report.html", db=rich).read_text(encoding="utf-8").count("<option value=") == 11
    nodes = gridmart.figures(db=rich)["map"].data[-1]
    assert len(set(zip(nodes.x, nodes.y, strict=True))) == 8
