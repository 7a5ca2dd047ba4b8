"""A large analysis reopens with its slowest results, unless other code saved it."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import demo_data
import mmmcore
from mmmcore.analysis.storage.archive import analysis_bytes
from mmmcore.summaries.descriptions import drawn_names
from tests.support import cohort_of, two_groups


@pytest.fixture(autouse=True)
def every_cohort_is_large(monkeypatch):
    monkeypatch.setattr("mmmcore.analysis.storage.derived.FEWEST_PATIENTS", 1)
    monkeypatch.setattr("mmmcore.analysis.storage.container._LARGE_BYTES", 1)


def reopened(analysis, **changes):
    """Saved, with these changes to what was derived, and opened again."""
    edited = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(analysis_bytes(analysis))) as saved,
        zipfile.ZipFile(edited, "w") as copy,
    ):
        manifest = json.loads(saved.read("analysis.json"))
        manifest["derived"].update(changes)
        copy.writestr("analysis.json", json.dumps(manifest))
        for name in saved.namelist()[1:]:
            copy.writestr(name, saved.read(name))
    return mmmcore.open_analysis(mmmcore.Upload("a.pathmix", edited.getvalue()))


@pytest.mark.parametrize("model", ["chain", "history", "distance"])
def test_what_is_kept_is_what_would_be_derived(model):
    sequences, age = two_groups()
    fit = mmmcore.fit(cohort_of(sequences, ["age"], age=age), 2, model=model)
    analysis = mmmcore.Analysis.of(fit).with_reference(2)
    kept = reopened(analysis)
    derived = reopened(analysis, code="other code")
    assert drawn_names(kept.fit) == drawn_names(derived.fit)
    np.testing.assert_allclose(kept.fit.posterior, derived.fit.posterior, atol=1e-12)
    for reference in (1, 2):
        tables = [each.with_reference(reference).coefficients() for each in (kept, derived)]
        assert len(tables[0]) > 0
        pd.testing.assert_frame_equal(*tables)


def test_only_the_code_that_derived_it_trusts_it():
    analysis = demo_data.analysis()
    stale = {"names": ["x", "y", "z"], "log_likelihood": -1.0}
    same_code = reopened(analysis, **stale).fit
    assert (drawn_names(same_code), same_code.log_likelihood) == (("x", "y", "z"), -1)
    other_code = reopened(analysis, code="other code", **stale).fit
    assert drawn_names(other_code) == drawn_names(analysis.fit)
    assert other_code.log_likelihood == pytest.approx(analysis.fit.log_likelihood)


@pytest.mark.parametrize("damage", [{"names": ["x"]}, {"chances": 3}, {"errors": "x"}])
def test_damage_to_it_is_reported(damage):
    with pytest.raises(mmmcore.InputError, match=r"a\.pathmix.*damaged"):
        reopened(demo_data.analysis(), **damage)
