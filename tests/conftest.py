import gc
from functools import cache

import pytest
from hypothesis import HealthCheck, settings
from pandas.core.arrays._arrow_string_mixins import ArrowStringArrayMixin

import mmmcore
from tests.support import cohort_of, ms_cohort, two_groups

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

OBJECTS_BETWEEN_COLLECTIONS = 20_000


def pytest_collection_finish():
    """Spare the garbage collector its many walks through all that was imported."""
    gc.freeze()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


@pytest.fixture(scope="session", autouse=True)
def parse_each_pattern_once():
    """pandas parses a pattern at every use, which is much of the cost of a tiny table."""
    with pytest.MonkeyPatch.context() as patch:
        if parse := getattr(ArrowStringArrayMixin, "_regex_nodes", None):
            patch.setattr(ArrowStringArrayMixin, "_regex_nodes", staticmethod(cache(parse)))
        yield


@pytest.fixture(scope="session")
def ms_fit():
    return mmmcore.fit(ms_cohort(reference={"sex": "Male"}), 3)


@pytest.fixture(scope="session")
def small_fit():
    sequences, age = two_groups()
    return mmmcore.fit(cohort_of(sequences, ["age", "sex"], age=age, sex=["F", "F", "M"] * 40), 2)
