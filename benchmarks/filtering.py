"""How long a change of filter takes in Chromium, from the click until every figure is drawn."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import psutil

import demo_data
import mmmcore
from benchmarks import common
from benchmarks.pages import saved_analysis, seconds
from dashboard.filter_bar import FILTERED_PAGES
from tests.browser import driver


def server_cpu():
    """The CPU seconds so far of the dashboard that this script started."""
    servers = [each for each in psutil.Process().children() if "dashboard" in each.cmdline()]
    return sum(each.cpu_times().user + each.cpu_times().system for each in servers)


def change(visit, target):
    """Seconds on the clock, and seconds of the server's CPU."""
    before = server_cpu()
    return seconds(visit, target), server_cpu() - before


def changes_on_this_page(visit, unused):
    """Leave out a first treatment, in a way that no cache has seen, and remove that filter."""
    page = visit.page
    visit.press("Filter")
    box = page.get_by_role("combobox", name="Filter by")
    box.click()
    box.fill("First treatment")
    page.get_by_role("option", name="First treatment", exact=True).click()
    visit.settle()
    page.get_by_role("combobox", name="Is not").click()
    added = change(visit, page.get_by_role("option").nth(unused))
    page.mouse.click(*driver.EMPTY_SIDEBAR)
    removed = change(visit, page.get_by_role("button", name="First treatment: not"))
    return {"adding": added, "removing": removed}


def tour(visit):
    """Each page that follows the filters."""
    titles = visit.page.get_by_test_id("stSidebarNav").get_by_role("link").all_inner_texts()
    times = {}
    for place, title in enumerate(
        each for each in map(str.strip, titles) if each in FILTERED_PAGES
    ):
        visit.go(title)
        for action, taken in changes_on_this_page(visit, place + 1).items():
            times[f"{title}, {action}"] = taken
    return times


def report(name, times, limit):
    for view, (clock, cpu) in times.items():
        print(f"  {view}: {clock:.2f} s, {cpu:.2f} s of the server's CPU")
    clock, cpu = np.array(list(times.values())).T
    common.target(
        f"{name}: {len(times)} changes, median {np.median(clock):.2f} s, slowest "
        f"{clock.max():.2f} s ({limit} s); the server's CPU at most {cpu.max():.2f} s",
        clock.max() <= limit,
    )


def measure(browser, path, name, limit):
    with driver.dashboard("open", path) as address:
        visit = driver.Visit(browser, address)
        visit.sees("Filter")
        report(name, tour(visit), limit)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="*", default=[100_000])
    sizes = parser.parse_args().sizes
    with (
        driver.chromium(driver.find_chromium()) as browser,
        tempfile.TemporaryDirectory() as scratch,
    ):
        path = Path(scratch) / "analysis.pathmix"
        mmmcore.save_analysis(demo_data.analysis(), path)
        measure(browser, path, "demo", 1)
        for size in sizes:
            saved_analysis(size, path)
            measure(browser, path, f"{size:,} patients", 2)


if __name__ == "__main__":
    main()
