from dataclasses import replace

import numpy as np
import pytest

import mmmcore
from dashboard.fit_jobs import check_goes_down
from mmmcore.analysis.reporting import display
from mmmcore.analysis.reporting.comparison import Comparison
from mmmcore.analysis.reporting.report import report_bytes
from mmmcore.analysis.reporting.results import result_figures
from mmmcore.evidence.heldout import HeldOut
from tests.dashboard.test_pages import App
from tests.support import cohort_of, two_groups


def scores(family, by_count, seed=2023, **more):
    """Sixty patients, whose scores differ by a little around these means."""
    wobble = np.tile([0.1, -0.1], 30)
    each = {count: mean + count * wobble for count, mean in by_count.items()}
    return HeldOut(seed, 0.0, 1, each, family, compared=tuple(by_count), **more)


@pytest.fixture(scope="module")
def compared():
    """One population, with scores that suggest two clusters."""
    rng = np.random.default_rng(0)
    cohort = cohort_of(["".join(rng.choice(list("ABC"), 6)) for _ in range(60)])
    fits = {count: mmmcore.fit(cohort, count, model="history") for count in (1, 2)}
    return mmmcore.Analysis.of(mmmcore.Selection(fits, scores("history", {1: -6, 2: -5, 3: -5})))


def test_the_model_is_chosen_in_words_and_has_no_method(monkeypatch):
    app = App(monkeypatch, opened=mmmcore.Analysis(cohort_of(two_groups(60)[0])))
    app.go("fit")
    app.widget("selectbox", "Method").set_value("em").run()
    assert app.widget("radio", "Model").options == [
        "The model with memory",
        "The paper's chain (Das et al. 2023)",
        "Groups of similar histories",
    ]
    app.widget("radio", "Model").set_value("history").run()
    assert "Method" not in [each.label for each in app.test.selectbox]
    app.widget("number_input", "Most clusters to try").set_value(2).run()
    app.press("Compare 1 to 2")
    assert app.errors() == []
    assert {key.family for key in app.space.analysis.entries} == {"history"}
    assert "no AIC, BIC or ICL" in app.text


def test_a_check_goes_down_to_the_recommended_count_and_says_so(monkeypatch, compared):
    resample = mmmcore.analysis.analysis.bootstrap

    def unstable(fit, n_resamples, runner):
        found = resample(fit, n_resamples, runner=runner)
        return found if fit.n_clusters == 1 else replace(found, jaccard=np.array([0.9, 0.4]))

    monkeypatch.setattr(mmmcore.analysis.analysis, "bootstrap", unstable)
    assert not check_goes_down(compared.with_chosen(1))  # the user's own choice
    app = App(monkeypatch, opened=compared)
    app.go("fit")
    app.test.session_state["fit tab 4"] = "How sure?"
    app.test.run()
    assert "it goes down to the largest number" in app.text
    app.test.session_state["fit tab 4"] = "How sure?"
    app.widget("number_input", "Resamples").set_value(20)
    app.press("Cross-validate and bootstrap")
    analysis = app.space.analysis
    assert (analysis.chosen, list(analysis.bootstraps)) == (1, [1, 2])
    for text in (app.text, report_bytes(analysis).decode()):
        assert "so one cluster is recommended" in text
        assert "1 (recommended)" in text and "2 (suggested)" in text


def test_the_other_model_is_shown_only_on_the_same_folds(compared):
    elsewhere = compared.with_scores(scores("chain", {1: -8, 2: -7}, seed=1))
    assert Comparison.of(elsewhere, elsewhere.selection).other is None

    analysis = compared.with_scores(scores("chain", {1: -8, 2: -7}))
    comparison = Comparison.of(analysis, analysis.selection)
    shown = display.selection(comparison.table, comparison.other)
    assert shown["Held-out, the paper's chain"].tolist() == ["-480.0", "-420.0"]
    assert not {"Parameters", "AIC", "BIC", "ICL"} & set(shown)
    assert "chain (2 clusters) predicts worse than" in comparison.against_other
    assert "-120.0" in comparison.against_other
    names = [trace.name for trace in comparison.plot().data]
    assert names == ["Held-out", "Suggested", "The paper's chain"]


def test_a_chain_is_drawn_against_one_population_with_memory(compared):
    fits = {count: mmmcore.fit(compared.cohort, count, searches=1) for count in (1, 2)}
    held_out = scores("chain", {1: -8, 2: -7}, rival_scores=np.full(60, -6.0))
    analysis = mmmcore.Analysis.unchecked(mmmcore.Selection(fits, held_out))
    comparison = Comparison.of(analysis, analysis.selection)
    traces = {trace.name: trace for trace in comparison.plot().data}
    assert traces["The model with memory,<br>one population"].y == (-360, -360)
    assert "BIC" in traces
    assert "(one cluster) predicts better than" in comparison.against_other


def with_covariate(_):
    cohort = cohort_of(two_groups(60)[0], ["age"], age=range(60))
    return mmmcore.Analysis.of(mmmcore.fit(cohort, 2, model="history"))


def nobody_leaves(_):
    return mmmcore.Analysis.of(mmmcore.fit(cohort_of(["A", "B", "AA"] * 2), 1, model="history"))


@pytest.mark.parametrize(
    ("make", "where"),
    [
        (lambda compared: compared.with_chosen(1), "clusters"),
        (with_covariate, "fit: Leaving and pace"),
        (nobody_leaves, "clusters"),
    ],
    ids=["one cluster", "two clusters", "nobody leaves"],
)
def test_a_history_fit_gives_every_view_and_export(monkeypatch, tmp_path, compared, make, where):
    analysis = make(compared)
    app = App(monkeypatch, opened=analysis)
    with_pace = []
    for view in app.every_view():
        assert app.errors() == [], view
        assert " nan" not in app.text, view
        if "middle of that tenth" in app.text:
            with_pace.append(view)
    assert with_pace == [where]
    for draw in result_figures(analysis, ["a", "b"], patient_rows=True).values():
        draw()
    mmmcore.write_results(analysis, tmp_path)
    assert {"leaving", "pace", "destinations"} <= {path.stem for path in tmp_path.iterdir()}
    assert "has no interval" in report_bytes(analysis).decode()
