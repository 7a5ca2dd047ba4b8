"""The tutorial's pictures, or with --all every view at two widths and in both themes."""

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
LAPTOP = 1366
WIDTHS = (1440, 820)  # a large laptop, and a tablet held upright


def shoot(visit, path, height=768, width=LAPTOP):
    visit.settle()
    visit.page.set_viewport_size({"width": width, "height": height})
    visit.page.mouse.move(width - 6, 5)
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


def shoot_whole(visit, path, width):
    visit.page.set_viewport_size({"width": width, "height": 768})
    visit.page.wait_for_timeout(400)
    height = visit.page.get_by_test_id("stMainBlockContainer").bounding_box()["height"]
    shoot(visit, path, max(int(height), 768), width)


def everything(visit, folder, scheme):
    for page, tab in visit.every_view():
        view = f"{page}-{tab}".replace(" ", "_").replace("?", "")
        for width in WIDTHS:
            shoot_whole(visit, folder / f"{scheme}-{width}-{view}.png", width)
        visit.page.set_viewport_size({"width": LAPTOP, "height": 768})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", type=Path, metavar="DIR")
    parser.add_argument("--analysis", type=Path, help="with --all: a saved analysis, not the demo")
    parser.add_argument("--schemes", nargs="+", default=["light", "dark"])
    args = parser.parse_args()
    opening = ["open", args.analysis] if args.analysis else []
    with driver.chromium(driver.find_chromium()) as browser, driver.dashboard(*opening) as address:
        if args.all is None:
            tutorial(driver.Visit(browser, address), common.ROOT / "docs" / "images")
            return
        for scheme in args.schemes:
            visit = driver.Visit(browser, address, scheme)
            if args.analysis:
                visit.sees("Filter")
            else:
                visit.press("Try the demo")
            everything(visit, args.all, scheme)
            print(*visit.faults, sep="\n")


if __name__ == "__main__":
    main()
