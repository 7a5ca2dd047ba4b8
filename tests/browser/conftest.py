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


@pytest.fixture(scope="module")
def tab(browser, address):
    opened = driver.Visit(browser, address)
    yield opened
    opened.page.context.close()


@pytest.fixture
def visit(tab):
    """A file's tests take turns in one tab, each in a session of its own."""
    tab.start_over()
    yield tab
    assert tab.faults == []
