from dataclasses import replace

import numpy as np
import pytest

import mmmcore
from dashboard.cli import main
from mmmcore.evidence.heldout import HeldOut
from mmmcore.evidence.verdict import verdict
from tests.support import STAY, SWAP, cohort_of, steps_table, two_groups


@pytest.fixture(scope="module")
def three():
    fit = mmmcore.fit(cohort_of([STAY] * 12 + [SWAP] * 10 + ["AABB" * 3] * 8), 3)
    return fit, mmmcore.bootstrap(fit, 20)


def answer(found, words):
    (text,) = (each.text for each in found.findings if words in each.question)
    return text


def test_every_cluster_is_covered(three):
    fit, bootstrap = three
    found = verdict(fit, bootstrap=replace(bootstrap, jaccard=np.array([0.56, 0.38, 0.26])))
    assert found.why == (
        "When patients are resampled, clusters 2 and 3 do not come back (overlap 0.38 and 0.26 "
        "of 1) and cluster 1 comes back only in part (overlap 0.56 of 1)."
    )


def test_it_says_which_count_was_suggested(three):
    scores = {1: np.full(30, -2.0), 2: np.zeros(30), 3: np.zeros(30), 4: np.zeros(30)}
    found = verdict(three[0], HeldOut(0, 0.0, 1, scores), three[1])
    assert found.why.endswith("Of 1 to 4 clusters, the suggested number is 2, not 3.")


def test_a_doubtful_search_gives_its_own_reason():
    fit = mmmcore.fit(cohort_of(["A", "B"] * 5), 2, method="em")
    lone = replace(fit, searches=(-1.0, -9.0))
    assert "single step" in lone.warnings[0]
    assert answer(verdict(lone), "best fit").startswith("Only one of 2 searches")
    assert "iteration limit" in answer(verdict(replace(lone, converged=False)), "best fit")


def test_an_optimum_that_only_the_finish_found_is_not_credited_to_the_searches(three):
    fit = replace(three[0], searches=(-50.0, -50.0, -50.0), trace=(-50.0, -48.0))
    assert "finishing moves then improved" in answer(verdict(fit), "best fit")


def run(tmp_path, capsys, sequences, *words):
    steps_table(sequences).to_csv(tmp_path / "t.csv", index=False)
    arguments = [words[0], str(tmp_path / "t.csv"), "--out", str(tmp_path / "out"), *words[1:]]
    assert main([*arguments, "--effort", "0.1"]) == 0
    return capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize("counts", ["3-4", "3-3", "1-1"])
def test_any_range_gets_a_whole_verdict(tmp_path, capsys, counts):
    last = run(
        tmp_path, capsys, two_groups(40)[0], "select", "--clusters", counts, "--bootstrap", "20"
    )
    assert last.startswith("Verdict: ")
    assert "not checked" not in (tmp_path / "out" / "verdict.csv").read_text()
    assert (tmp_path / "out" / "selection.csv").exists()


@pytest.mark.parametrize(
    ("pairs", "options", "advice"),
    [
        (10, "--clusters 2", "add --held-out --bootstrap 200."),
        (10, "--clusters 1", "add --held-out."),
        (10, "--clusters 2 --bootstrap 20", "add --held-out."),
        (10, "--clusters 2 --held-out --bootstrap 5", "add --bootstrap 200."),
        (4, "--clusters 2", "needs a cohort of at least 10 patients."),
    ],
)
def test_the_advice_is_what_would_help(tmp_path, capsys, pairs, options, advice):
    assert run(tmp_path, capsys, [STAY, SWAP] * pairs, "fit", *options.split()).endswith(advice)


@pytest.mark.parametrize(("common", "warned"), [("AAAB", False), ("AAB", True)])
def test_a_large_other_reaches_the_verdict(common, warned):
    # Two rare treatments take 4 of 20 steps, or 4 of 16.
    cohort = cohort_of([common] * 4 + ["CC", "DD"], options={"max_states": 3})
    assert ("'Other' holds 25% of all steps" in verdict(mmmcore.fit(cohort, 1)).why) == warned
