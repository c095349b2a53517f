"""The dashboard. `make superset` shows it in a real Superset and a browser."""

import json
import os
import shutil
import subprocess
import zipfile
from contextlib import ExitStack
from pathlib import Path

import psycopg
import pytest
from playwright.sync_api import expect, sync_playwright

import gridmart
from gridmart.flows.orchestration.local_server import listens
from tests.helpers import EXAMPLES, column, free_port, main, wait_for

SETTINGS = "SECRET_KEY = 'for this test alone, on loopback'\nTALISMAN_ENABLED = False\n"


def test_each_data_set_of_the_dashboard_has_rows_in_postgres(postgres, forecasted, db, tmp_path):
    shutil.copyfile(forecasted / "db.duckdb", db)
    gridmart.run(EXAMPLES / "three_node.toml", db=db)
    gridmart.publish(postgres, db=db)
    assert main("dashboard", "reports.duckdb") == 2 and main("dashboard", postgres, "--out", tmp_path / "d.zip") == 0
    with zipfile.ZipFile(tmp_path / "d.zip") as archive, psycopg.connect(postgres) as con:
        datasets = [json.loads(archive.read(name)) for name in archive.namelist() if "/datasets/" in name]
        for dataset in datasets:
            found = con.execute(dataset["sql"])
            assert found.fetchall(), dataset["table_name"]
            assert [each.name for each in found.description] == [each["column_name"] for each in dataset["columns"]]
    assert len(datasets) == 7


@pytest.mark.skipif("GRIDMART_TEST_SUPERSET" not in os.environ, reason="`make superset` installs Superset for it")
def test_the_dashboard_shows_in_superset_across_a_new_publication(postgres, db, forecasted, tmp_path):
    gridmart.demo(tmp_path / "demo", db=db)
    gridmart.publish(postgres, db=db)
    (tmp_path / "settings.py").write_text(SETTINGS)
    superset, port = Path(os.environ["GRIDMART_TEST_SUPERSET"]).absolute(), free_port()
    env = os.environ | {
        "SUPERSET_HOME": str(tmp_path),
        "SUPERSET_CONFIG_PATH": str(tmp_path / "settings.py"),
        "SCARF_ANALYTICS": "false",
    }
    admin = "--username admin --password admin --firstname Test --lastname Account --email admin@example.com"
    archive = gridmart.dashboard(postgres, tmp_path / "dashboard.zip")
    for command in (
        ["db", "upgrade"],
        ["fab", "create-admin", *admin.split()],
        ["init"],
        ["import-dashboards", "-p", archive, "-u", "admin"],
    ):
        subprocess.run([superset, *command], env=env, check=True)

    with ExitStack() as stack:
        server = stack.enter_context(subprocess.Popen([superset, "run", "-h", "127.0.0.1", "-p", str(port)], env=env))
        stack.callback(server.kill)
        wait_for(lambda: listens(port), 120)
        playwright, home = stack.enter_context(sync_playwright()), f"http://127.0.0.1:{port}"
        browser = playwright.chromium.launch(
            executable_path=os.environ.get("GRIDMART_TEST_BROWSER") or shutil.which("chromium")
        )
        page = browser.new_page(viewport={"width": 1500, "height": 1300}, locale="en-GB")
        page.route(lambda url: url.startswith("http") and not url.startswith(home), lambda route: route.abort())
        page.goto(f"{home}/login/")
        page.fill("#username", "admin")
        page.fill("#password", "admin")
        page.keyboard.press("Enter")
        page.wait_for_url("**/welcome/**")

        def shows_the_warehouse():
            page.goto(f"{home}/superset/dashboard/gridmart/")
            costs = column(db, "select total_cost from mart.indicators order by total_cost")
            cells = page.locator(".dashboard-chart table tbody").first.locator("tr td:nth-child(2)")
            try:
                expect(cells).to_have_text([f"{cost:,.0f}" for cost in costs], timeout=90_000)
                expect(page.locator(".dashboard-chart canvas")).to_have_count(4, timeout=60_000)
                expect(page.locator(".dashboard-chart [role=alert]")).to_have_count(0)
            finally:
                page.wait_for_timeout(2000)
                page.screenshot(path=superset.parents[1] / f"dashboard-{len(costs)}.png")

        shows_the_warehouse()
        gridmart.delete_runs([2], db=db)
        gridmart.publish(postgres, db=db)
        shows_the_warehouse()

        gridmart.publish(postgres, db=forecasted / "db.duckdb")
        page.set_viewport_size({"width": 1500, "height": 2100})
        page.goto(f"{home}/superset/dashboard/gridmart/")
        scores = "select forecast_error from mart.forecast_scores where zone is null"
        cells = page.locator(".dashboard-chart table tbody").last.locator("tr td:nth-child(2)")
        try:
            errors = sorted(column(forecasted / "db.duckdb", scores))
            expect(cells).to_have_text([f"{error:.1f}" for error in errors], timeout=90_000)
            expect(page.locator(".dashboard-chart [role=alert]")).to_have_count(0)
        finally:
            page.wait_for_timeout(2000)
            page.screenshot(path=superset.parents[1] / "dashboard-forecast.png")
