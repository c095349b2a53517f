"""A real browser, and an explorer for it to look at."""

import os
import re
import shutil
import subprocess
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from tests.helpers import COMMAND

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
MARKUP = "<img src=x onerror=window.ran=1>"


@contextmanager
def browser_page(home, width=1400, **options):
    """It fails on any error of the page, on any request that leaves `home`, and if MARKUP has run."""
    chromium = os.environ.get("GRIDMART_TEST_BROWSER") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on PATH, and GRIDMART_TEST_BROWSER names no other")
    problems, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": width, "height": 900}, **options)
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(home)
        yield page
        assert page.evaluate("window.ran") is None and page.locator("img[src=x]").count() == 0
    assert problems == [] and all(url.startswith((home, "blob:", "data:")) for url in requests)


@contextmanager
def explorer(db):
    """Its address."""
    command = [*COMMAND, "explore", "--db", str(db), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
        finally:
            server.terminate()


def point_at(page, plot, x, y):
    """Moves the mouse to a place on a plot, which is given by its selector."""
    page.locator(plot).scroll_into_view_if_needed()
    page.mouse.move(0, 0)
    place = page.evaluate(
        """([selector, x, y]) => {
            const plot = document.querySelector(selector), box = plot.getBoundingClientRect();
            const {xaxis, yaxis} = plot._fullLayout;
            return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
        }""",
        [plot, x, y],
    )
    page.wait_for_timeout(120)  # plotly ignores moves that follow each other closely
    page.mouse.move(*place)
    page.wait_for_timeout(120)


def tip(page, plot):
    return " ".join(page.locator(f"{plot} .hovertext").all_text_contents())


def place_of_line(page, plot, line):
    """The middle one of the points that carry its tip."""
    return page.evaluate(
        """([selector, line]) => {
            const points = document.querySelector(selector)._fullData.flatMap((trace) =>
                Array.isArray(trace.text) ? trace.text.flatMap((text, at) =>
                    text?.includes(line + ":") ? [[trace.x[at], trace.y[at]]] : []) : []);
            return points[Math.floor(points.length / 2)];
        }""",
        [plot, line],
    )


def fits_the_window(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
