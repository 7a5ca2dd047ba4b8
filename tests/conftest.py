import pytest
from hypothesis import HealthCheck, settings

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


@pytest.fixture(scope="session")
def ms_fit():
    return mmmcore.fit(ms_cohort(reference={"sex": "Male"}), 3)


@pytest.fixture(scope="session")
def small_fit():
    sequences, age = two_groups()
    return mmmcore.fit(cohort_of(sequences, ["age", "sex"], age=age, sex=["F", "F", "M"] * 40), 2)
