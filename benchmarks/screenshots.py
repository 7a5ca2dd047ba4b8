"""The demo at 1366 x 768: the tutorial's pictures, or with --all every view in both themes."""

import argparse
from pathlib import Path

from benchmarks import common
from tests.browser import driver

TUTORIAL = {  # file: page and tab
    "explore": ("Explore", "Flows"),
    "clusters": ("Clusters", None),
    "fit": ("Fit", "How many clusters?"),
    "switching": ("Switching", "Lines of therapy"),
    "covariates": ("Covariates", None),
    "patient": ("Patient", "In the cohort"),
}
HEIGHTS = {"clusters": 900, "covariates": 1250}
REFIT_MILLISECONDS = 600_000


def shoot(visit, path, height=768):
    visit.settle()
    visit.page.set_viewport_size({"width": 1366, "height": height})
    visit.page.mouse.move(1360, 5)
    visit.page.wait_for_timeout(900)
    visit.page.screenshot(path=path)


def tutorial(visit, folder):
    shoot(visit, folder / "start.png")
    visit.press("Try the demo")
    for name, (page, tab) in TUTORIAL.items():
        visit.go(page)
        if tab:
            visit.press(tab, "tab")
        shoot(visit, folder / f"{name}.png", HEIGHTS.get(name, 768))
    refit_to_landmark(visit)
    shoot(visit, folder / "outcomes.png", 900)


def refit_to_landmark(visit):
    visit.go("Outcomes")
    visit.choose("Landmark", "36 months")
    visit.page.get_by_role("button", name="Refit up to 36 months").click()
    visit.page.get_by_text("Number at risk").wait_for(timeout=REFIT_MILLISECONDS)


def everything(visit, folder, scheme):
    shoot(visit, folder / f"{scheme}-start.png")
    visit.press("Try the demo")
    for page, tab in visit.every_view():
        height = visit.page.get_by_test_id("stMainBlockContainer").bounding_box()["height"]
        shoot(
            visit,
            folder / f"{scheme}-{page}-{tab}.png".replace(" ", "_").replace("?", ""),
            max(int(height), 768),
        )
        visit.page.set_viewport_size({"width": 1366, "height": 768})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", type=Path, metavar="DIR")
    folder = parser.parse_args().all
    with driver.chromium(driver.find_chromium()) as browser, driver.dashboard() as address:
        if folder is None:
            tutorial(driver.Visit(browser, address), common.ROOT / "docs" / "images")
        for scheme in ("light", "dark") if folder else ():
            everything(visit := driver.Visit(browser, address, scheme), folder, scheme)
            print(*visit.faults, sep="\n")


if __name__ == "__main__":
    main()
