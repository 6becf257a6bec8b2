"""Headless Chromium, for the tests of the report and of the live page."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

# The first has the same engine, and spends no time on a browser's windows.
_PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def browser(require):
    path = require(next(filter(None, map(shutil.which, _PROGRAMS)), None), "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


def fits_a_phone(page):
    """Nothing sticks out of the page, and no table is cut off in either direction."""
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function(
        """() => document.documentElement.scrollWidth <= 360 &&
            [...document.querySelectorAll(".scroll")].every(
                (each) => each.scrollWidth <= each.clientWidth && each.scrollHeight <= each.clientHeight)"""
    )


def point_at(plot, place):
    """Move the pointer to a place along a chart's axis of times."""
    plot.scroll_into_view_if_needed()
    area, (start, end) = plot.locator(".nsewdrag").first.bounding_box(), ranges(plot)[0]
    plot.page.mouse.move(area["x"] + area["width"] * (place - start) / (end - start), area["y"] + 20)


def zoom(plot, first, last):
    point_at(plot, first)
    plot.page.mouse.down()
    point_at(plot, last)
    plot.page.mouse.up()
    plot.locator("..").get_by_role("button", name="Reset zoom").wait_for()


def ranges(plot):
    return plot.evaluate("plot => [plot.layout.xaxis.range, plot.layout.yaxis.range]")
