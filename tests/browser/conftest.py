import pytest

from tests.browser import driver
from tests.support import unavailable


@pytest.fixture(scope="session")
def browser():
    with driver.chromium(driver.find_chromium() or unavailable(driver.HOW)) as started:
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
