"""How long pages take in Chromium, from the click until every figure is drawn."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import mmmcore
from benchmarks import common
from tests.browser import driver

# The time from the click to the page's last change, once the script has ended and nothing
# has changed for a second.
WATCH = """() => { window.drawn = new Promise(resolve => {
  const app = document.querySelector('[data-testid=stApp]'); let clicked, changed;
  addEventListener('pointerdown', () => clicked = performance.now(), {capture: true, once: true});
  const observer = new MutationObserver(() => changed = performance.now());
  const main = app.querySelector('[data-testid=stMain]');
  observer.observe(main, {childList: true, characterData: true, subtree: true});
  const timer = setInterval(() => {
    const busy = app.dataset.testScriptState != 'notRunning'
      || app.querySelector('[data-stale=true]');
    if (clicked && !busy && performance.now() - Math.max(clicked, changed ?? 0) > 1000) {
      clearInterval(timer); observer.disconnect(); resolve(Math.max((changed ?? 0) - clicked, 0));
    }
  }, 200); }); }"""


def seconds(visit, target):
    visit.settle()
    visit.page.evaluate(WATCH)
    target.click()
    return visit.page.evaluate("window.drawn") / 1000


def tour(visit):
    """Every page and tab for the first time, and on each page a change of the cluster count."""
    page = visit.page
    times = {}
    links = page.get_by_test_id("stSidebarNav").get_by_role("link")
    for title in map(str.strip, links.all_inner_texts()[::-1]):
        times[title] = seconds(visit, links.filter(has_text=title))
        for tab in page.get_by_role("tab").all_inner_texts()[1:]:
            times[f"{title}: {tab.strip()}"] = seconds(visit, page.get_by_role("tab", name=tab))
        for count in "23":
            page.get_by_role("combobox", name="Result on show").click()
            result = page.get_by_role("option", name=f"{count} clusters", exact=True)
            times[f"{title}, to {count} clusters"] = seconds(visit, result)
    return times


def report(name, times, limit):
    slowest_first = sorted(times, key=times.get)[::-1]
    slowest = ", ".join(f"{view} {times[view]:.2f}" for view in slowest_first[:3])
    median = np.median(list(times.values()))
    text = f"{name}: {len(times)} changes, median {median:.2f} s; slowest {slowest} ({limit} s)"
    common.target(text, max(times.values()) <= limit)


def saved_analysis(size, path):
    cohort = mmmcore.simulate(mmmcore.paper_design(1), size, seed=1).cohort()
    analysis = mmmcore.Analysis.of(mmmcore.fit(cohort, 2))
    analysis = analysis.with_fit(mmmcore.fit(cohort, 3))
    mmmcore.save_analysis(analysis, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="*", default=[1_000, 100_000])
    sizes = parser.parse_args().sizes
    with (
        driver.chromium(driver.find_chromium()) as browser,
        tempfile.TemporaryDirectory() as scratch,
    ):
        with driver.dashboard() as address:
            visit = driver.Visit(browser, address)
            time.sleep(4)  # as long as it takes to read the first page
            click = seconds(visit, visit.page.get_by_role("button", name="Try the demo"))
            common.target(
                f"the demo's clusters are drawn {click:.2f} s after the click (2 s)", click <= 2
            )
            report("demo", tour(visit), 1)
        path = Path(scratch) / "analysis.pathmix"
        for size in sizes:
            saved_analysis(size, path)
            with driver.dashboard("open", path) as address:
                visit = driver.Visit(browser, address)
                visit.sees("What each patient took")
                report(f"{size:,} patients", tour(visit), 1 if size <= 1000 else 2)


if __name__ == "__main__":
    main()
