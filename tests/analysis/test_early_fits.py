import pytest

import mmmcore
from mmmcore.analysis.early_fits import EarlyFits
from mmmcore.models.settings import FitKey, FitSettings
from tests.support import cohort_of, two_groups


def test_an_early_fit_is_the_usual_one_and_one_that_was_asked_for_too_soon_is_given_up():
    cohort = cohort_of(two_groups()[0])
    two, three = (FitKey("chain", count, FitSettings(effort=0.05)) for count in (2, 3))
    early = EarlyFits(cohort, [two, three], mmmcore.Runner())
    early.make(two)
    assert early.take(two).same_as(mmmcore.fit(cohort, 2, effort=0.05))

    assert early.take(three) is None
    with pytest.raises(mmmcore.Cancelled):
        early.make(three)
