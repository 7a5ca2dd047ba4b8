"""How long a change of filter takes in Chromium, from the click until every figure is drawn.

The larger cohorts are drawn as the demo's is, with dated prescriptions and events. Each tab of each
page that follows the filters gets a filter that no cache has seen and that leaves nearly everybody,
which is the most work. Outcomes are measured again on a fit up to a landmark.
"""

import argparse
import itertools
import tempfile
from pathlib import Path

import numpy as np
import psutil

import demo_data
import mmmcore
from benchmarks import common
from benchmarks.pages import seconds
from dashboard.filter_bar import FILTERED_PAGES
from demo_data.generate import generate
from tests.browser import driver

LANDMARK = 24  # months
FIELD = "Age at diagnosis"
AGES = (f"{hundredths / 100:g}" for hundredths in itertools.count(1801))  # the youngest is 18


def drawn_cohort(size):
    tables = generate(n_patients=size)
    sources = [tables[path.name] for path in demo_data.FILES.values()]
    return mmmcore.load_cohort(*sources, **demo_data.OPTIONS)


def quick_analysis(cohort):
    """The demo's model. A page's time does not depend on how well it was searched for."""
    fit = mmmcore.fit(cohort, 3, model="history", searches=1, effort=0.1)
    return mmmcore.Analysis.of(fit)


def saved_analyses(size, folder):
    """The files of a fit to whole histories, and of one up to the landmark. Size 0 is the demo."""
    whole = folder / f"whole-{size}.pathmix"
    cut = folder / f"landmark-{size}.pathmix"
    if not cut.exists():
        analysis = quick_analysis(drawn_cohort(size)) if size else demo_data.analysis()
        mmmcore.save_analysis(analysis, whole)
        cohort = mmmcore.recut(analysis.cohort, landmark=LANDMARK)
        mmmcore.save_analysis(quick_analysis(cohort), cut)
    return whole, cut


def server_cpu():
    """The CPU seconds so far of the dashboard that this script started."""
    servers = [each for each in psutil.Process().children() if "dashboard" in each.cmdline()]
    return sum(each.cpu_times().user + each.cpu_times().system for each in servers)


def change(visit, target):
    """Seconds on the clock, and seconds of the server's CPU."""
    visit.settle()
    before = server_cpu()
    clock = seconds(visit, target)
    return clock, server_cpu() - before


def changes_in_this_view(visit):
    """Leave out the youngest patients, and remove that filter."""
    page = visit.page
    visit.press("Filter")
    box = page.get_by_role("combobox", name="Filter by")
    if box.input_value() != FIELD:
        box.click()
        box.fill(FIELD)
        page.get_by_role("option", name=FIELD, exact=True).click()
        visit.settle()
    page.get_by_role("spinbutton", name="At least").fill(next(AGES))
    added = change(visit, page.get_by_text("The values run from"))  # leaving the box applies it
    page.mouse.click(*driver.EMPTY_SIDEBAR)
    removed = change(visit, page.get_by_role("button", name=f"{FIELD} at least"))
    return {"adding": added, "removing": removed}


def tour(browser, path, titles, remark=""):
    """The clock's and the CPU's seconds for each change, on each tab of these pages."""
    times = []
    with driver.dashboard("open", path) as address:
        visit = driver.Visit(browser, address)
        visit.sees("Filter")
        for title in titles:
            visit.go(title)
            for tab in visit.page.get_by_role("tab").all_inner_texts() or [""]:
                if tab := tab.strip():
                    visit.press(tab, "tab")
                for action, (clock, cpu) in changes_in_this_view(visit).items():
                    view = ", ".join(filter(None, [title + remark, tab, action]))
                    print(f"  {view}: {clock:.2f} s, {cpu:.2f} s of the server's CPU", flush=True)
                    times.append((clock, cpu))
    return times


def measure(browser, size, folder, titles):
    whole, cut = saved_analyses(size, folder)
    times = tour(browser, whole, titles)
    if "Outcomes" in titles:
        times += tour(browser, cut, ["Outcomes"], " with a landmark")
    name = f"{size:,} patients" if size else "demo"
    limit = 2 if size else 1
    clock, cpu = np.array(times).T
    common.target(
        f"{name}: {len(times)} changes, median {np.median(clock):.2f} s, slowest "
        f"{clock.max():.2f} s ({limit} s); the server's CPU at most {cpu.max():.2f} s",
        clock.max() <= limit,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[0, 100_000], help="0 is the demo")
    parser.add_argument("--pages", nargs="+", choices=FILTERED_PAGES, default=FILTERED_PAGES)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the analyses between runs")
    asked = parser.parse_args()
    with (
        driver.chromium(driver.find_chromium()) as browser,
        tempfile.TemporaryDirectory() as scratch,
    ):
        folder = (asked.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        for size in asked.sizes:
            measure(browser, size, folder, asked.pages)


if __name__ == "__main__":
    main()
