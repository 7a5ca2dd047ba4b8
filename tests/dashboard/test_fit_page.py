"""The one button, the results side by side, and every page under a typology."""

import threading

import numpy as np
import pytest

import mmmcore
from dashboard import fit_jobs
from mmmcore.analysis import analysing
from mmmcore.analysis.reporting.results import result_figures
from mmmcore.models.settings import FitKey, FitSettings
from tests.dashboard.test_pages import App
from tests.support import cohort_of

ON_A = ["AAAAAA"] * 14 + ["AAAAAC", "AAAACC", "CAAAAA"] * 2
ON_B = ["BBBBBB"] * 12 + ["BBBBBC", "BBBBCC", "CBBBBB"] * 2
SHORT = ["AA", "BB", "BBB"]
HISTORIES = [*ON_A, *ON_B, *SHORT]


@pytest.fixture(scope="module")
def cohort():
    age = np.random.default_rng(0).normal(40, 10, len(HISTORIES)).round()
    return cohort_of(HISTORIES, ["age"], age=age)


@pytest.fixture(scope="module")
def analysed(cohort):
    return mmmcore.analyse(cohort, [1, 2])


@pytest.fixture(scope="module")
def typology(analysed):
    return analysed.with_shown(FitKey("distance", 2, FitSettings()))


def on_fit_page(monkeypatch, analysis, **settings):
    app = App(monkeypatch, opened=analysis, **settings)
    app.go("fit")
    return app


def families(app):
    return {key.family for key in app.space.analysis.entries}


def test_the_papers_model_is_one_click_away(monkeypatch, cohort):
    app = on_fit_page(monkeypatch, mmmcore.Analysis(cohort))
    for words in ("Who switches in a similar way?", "Who took similar treatments", "Das et al."):
        assert words in app.text
    app.widget("number_input", "Most clusters to try").set_value(2)
    app.test.button(key="only chain").click().run()
    app.space.job.done.wait(120)
    app.test.run()
    assert families(app) == {"chain"}
    assert "Recommended" not in app.text


def test_results_come_early_cancelling_keeps_them_and_pressing_again_goes_on(
    monkeypatch, cohort, analysed
):
    has_result = threading.Event()

    def pausing(*arguments, runner, on_result, **more):
        def keep(so_far):
            on_result(so_far)
            has_result.set()
            runner.cancel.wait(60)

        return analysing.analyse(*arguments, runner=runner, on_result=keep, **more)

    app = on_fit_page(monkeypatch, mmmcore.Analysis(cohort))
    app.widget("number_input", "Most clusters to try").set_value(2)
    with monkeypatch.context() as patch:
        patch.setattr(fit_jobs, "analyse", pausing)
        app.widget("button", "Find clusters").click().run()
        assert has_result.wait(60)
        app.test.run()
        assert app.space.busy
        assert "A panel is a cluster" in app.text
        app.press("Cancel")
    early = app.space.analysis.fit
    assert "Press again to go on" in app.text
    assert "Recommended" not in app.text

    app.press("Find clusters")
    advice = mmmcore.recommendation(analysed)
    assert app.errors() == []
    assert app.space.analysis.entries[early.key].fit is early
    assert families(app) == {"history", "chain", "distance"}
    assert app.space.analysis.fit.key == advice.key
    assert app.text.count(">Recommended<") == 1
    assert advice.sentence in app.text.replace("&#x27;", "'")


def test_a_result_picked_during_the_run_stays_on_show(monkeypatch, analysed):
    keys = list(analysed.entries)
    app = on_fit_page(monkeypatch, analysed.with_shown(keys[0]))
    space = app.space
    seen = []

    def scripted(*_, on_result, **__):
        on_result(analysed.with_shown(keys[1]))
        seen.append(space.analysis.fit.key)
        space.show(analysed.cohort, lambda now: now.with_shown(keys[2]))
        on_result(analysed.with_shown(keys[3]))

    monkeypatch.setattr(fit_jobs, "analyse", scripted)
    app.press("Find clusters")
    assert [*seen, space.analysis.fit.key] == keys[1:3]


def test_a_read_only_visitor_can_pick_any_family_and_count(monkeypatch, typology):
    app = on_fit_page(monkeypatch, typology, read_only=True)
    assert "Find clusters" not in [each.label for each in app.test.button]
    assert not app.test.number_input
    chain = typology.entries[FitKey("chain", 2, FitSettings())].fit
    picker = "The paper's chain (Das et al. 2023): number of clusters"
    for place in (1, 0):
        if app.widget("selectbox", picker).value == place:
            app.test.button(key=f"card {FitKey('chain', place + 1, FitSettings())}").click().run()
        else:
            app.widget("selectbox", picker).set_value(place).run()
        assert app.space.analysis.fit.key == FitKey("chain", place + 1, FitSettings())
    app.widget("selectbox", picker).set_value(1).run()
    assert mmmcore.overlap(chain, typology.fit).sentence in app.text


def test_tuning_reaches_the_fit_and_a_bad_cost_table_names_its_cell(monkeypatch, cohort):
    app = on_fit_page(monkeypatch, mmmcore.Analysis(cohort))
    app.widget("radio", "Model").set_value("distance").run()
    app.widget("selectbox", "Grouping").set_value("ward")
    app.widget("number_input", "Common steps").set_value(3)
    app.widget("selectbox", "Costs").set_value("own").run()
    assert app.widget("button", "Fit").disabled
    app.drop("Cost table", ",A,B,C\nA,0,2,1\nB,3,0,1\nC,1,1,0\n")
    assert "row 'A', column 'B'" in app.errors()[0]
    assert app.widget("button", "Fit").disabled
    app.drop("Cost table", ",A,B,C\nA,0,2,1\nB,2,0,1\nC,1,1,0\n")
    app.go("cohort")
    app.go("fit")
    app.widget("number_input", "Number of clusters").set_value(5)
    app.press("Fit")  # three steps give only four kinds of history
    assert "ask for fewer clusters" in app.errors()[0]
    assert "--" not in app.errors()[0]
    app.widget("number_input", "Number of clusters").set_value(2)
    app.press("Fit")
    fit = app.space.analysis.fit
    assert (fit.family, fit.settings.method, fit.n_steps) == ("distance", "ward", 3)
    assert fit.settings.costs.values[0] == (0, 2, 1)

    app.widget("number_input", "Resamples").set_value(20)
    app.press("Bootstrap and compare with one population")
    assert app.errors() == []
    assert app.space.analysis.verdict.level != "not checked"


def test_no_help_names_a_flag(monkeypatch, typology):
    app = on_fit_page(monkeypatch, typology)
    helps = [each.help for each in [*app.test.number_input, *app.test.selectbox] if each.help]
    assert len(helps) >= 7
    assert not [text for text in helps if "--" in text]


def test_every_view_of_a_typology_calls_it_a_description_and_gives_no_chance(monkeypatch, typology):
    app = App(monkeypatch, opened=typology)
    texts = {}
    for view in app.every_view():
        assert app.errors() == [], view
        texts[view] = " ".join([app.text, *(each.value for each in app.test.subheader)])
    for view, text in texts.items():
        needs_no_fit = view.startswith(("cohort", "explore"))
        assert needs_no_fit or "2 clusters, as a description" in text, view
        if not view.startswith("fit"):
            for untrue in ("average chance", "Chance 99", "firms up", "by membership", " nan"):
                assert untrue not in text, view
    assert {"fit: How distinct?", "fit: More than one population?"} <= texts.keys()
    assert "Most central history:</strong> A, 6 steps" in texts["clusters"]
    assert "the first 6 steps of the 38 patients" in texts["clusters"]
    assert "2 of them joined afterwards" in texts["clusters"]
    for draw in result_figures(typology, ["a", "b"], patient_rows=True).values():
        draw()


def test_a_short_history_is_marked_and_someone_new_needs_no_covariates(monkeypatch, typology):
    app = App(monkeypatch, opened=typology)
    app.go("patient")
    assert "Placed afterwards" not in app.text
    app.widget("selectbox", "Patient id").set_value(typology.cohort.ids[-1]).run()
    assert "covers 3 steps, and the groups compare 6 steps" in app.text
    app.test.session_state["patient tab 2"] = "Someone new"
    app.test.run()
    app.test.session_state["patient tab 2"] = "Someone new"
    app.widget("selectbox", "Treatment 1").set_value("B").run()
    assert app.errors() == []
    assert "<strong>Cluster 2." in app.text


def test_a_patient_as_near_to_two_groups_is_marked(monkeypatch):
    fit = mmmcore.fit(cohort_of(["CCC"] + ["AAA"] * 5 + ["BBB"] * 4), 2, model="distance")
    app = App(monkeypatch, opened=mmmcore.Analysis.of(fit))
    app.go("clusters")
    assert app.text.count("For 1, another group is just as near.") == 1
    app.go("patient")
    assert "Another group is just as near" in app.text
    app.widget("selectbox", "Patient id").set_value("p001").run()
    assert "Another group is just as near" not in app.text
    notes = {name: mmmcore.place_history(fit, [name] * 3).notes for name in "AC"}
    assert len(notes["C"]) == len(notes["A"]) + 1


@pytest.mark.parametrize("family", ["chain", "distance"])
def test_the_ten_most_similar_patients_can_be_opened(monkeypatch, analysed, family):
    app = App(monkeypatch, opened=analysed.with_shown(FitKey(family, 2, FitSettings())))
    ids = list(analysed.cohort.ids)
    app.go("patient")
    buttons = [each for each in app.test.button if str(each.key).startswith("open similar")]
    similar = [each.label.replace("\\", "") for each in buttons]
    assert [HISTORIES[ids.index(each)] for each in similar] == ["AAAAAA"] * 10
    assert ids[0] not in similar
    buttons[3].click().run()
    assert app.widget("selectbox", "Patient id").value == similar[3]
