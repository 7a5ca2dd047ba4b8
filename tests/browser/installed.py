"""Check that the `pathmix` given as the argument serves the demo. .ci/wheel runs this."""

import sys

from tests.browser import driver

with (
    driver.chromium(driver.find_chromium()) as browser,
    driver.dashboard(program=sys.argv[1:]) as address,
):
    visit = driver.Visit(browser, address)
    visit.press("Try the demo")
    visit.sees("474 of 900 patients")
    assert visit.faults == []
