import os

import pytest

from tests.browser import driver


@pytest.fixture(scope="session")
def browser():
    path = driver.find_chromium()
    if path is None and os.environ.get("CI"):
        pytest.fail(driver.HOW)
    if path is None:
        pytest.skip(driver.HOW)
    with driver.chromium(path) as started:
        yield started


@pytest.fixture(scope="session")
def address():
    with driver.dashboard() as started:
        yield started


@pytest.fixture
def visit(browser, address):
    tab = driver.Visit(browser, address)
    yield tab
    tab.page.context.close()
    assert tab.faults == []
