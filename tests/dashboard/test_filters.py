import shlex
from dataclasses import replace

import pandas as pd
import pytest

import demo_data
import mmmcore
from dashboard.cli import main
from dashboard.filters import view
from tests.dashboard import test_pages
from tests.dashboard.test_pages import App
from tests.support import MARKUP, marked_up_analysis, steps_table, two_groups


def pick(app, field, kind, label, value):
    app.widget("selectbox", "Filter by").set_value(field).run()
    app.widget(kind, label).set_value(value).run()


def chips(app):
    buttons = [each for each in app.test.button if each.label.endswith("✕")]
    return {each.label.replace("\\", "").removesuffix(" ✕"): each for each in buttons}


def labels(app):
    return [each.label for each in app.test.button]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filters")
    sequences, age = two_groups(60)
    steps = steps_table(sequences)
    patients = {"patient_id": steps["patient_id"].unique(), "age": age, "sex": ["F", "F", "M"] * 20}
    patients["surname"] = [f"Name{chr(97 + i // 26)}{chr(97 + i % 26)}" for i in range(60)]
    patients["edss"] = [None] * 6 + [1, 2, 3] * 18
    steps.to_csv(folder / "steps.csv", index=False)
    pd.DataFrame(patients).to_csv(folder / "patients.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def small(folder):
    files = (folder / "steps.csv", folder / "patients.csv")
    cohort = mmmcore.load_cohort(*files, covariates=["age", "sex"])
    fits = [mmmcore.fit(cohort, k, method="em", searches=1) for k in (3, 2)]
    return mmmcore.Analysis.of(fits[0]).with_fit(fits[1])


def test_three_choices_give_young_women_who_started_late_on_every_page(monkeypatch):
    analysis = demo_data.analysis()
    patients = analysis.cohort.patients
    started = analysis.cohort.spells.groupby("patient")["start"].min().dt.year.to_numpy()
    wanted = (patients["sex"] == "Female") & (patients["age_at_diagnosis"] < 40) & (started > 2018)
    n = wanted.sum()

    app = App(monkeypatch, opened=analysis, read_only=True)
    assert view(app.space, analysis).partition is analysis.fit
    assert "Start date or year" in app.widget("selectbox", "Filter by").options
    pick(app, "sex", "multiselect", "Is", ["Female"])
    pick(app, "age_at_diagnosis", "number_input", "Under", 40)
    pick(app, "first_date", "selectbox", "After", "2018")
    assert list(chips(app)) == ["Sex: Female", "Age at diagnosis under 40", "Started after 2018"]
    assert f"{(analysis.fit.clusters[wanted] == 1).sum()} of {n} patients" in app.text
    assert "Refit on these" not in labels(app)
    assert list(app.test.query_params) == ["work"]

    app.go("characteristics")
    assert f"{n} of 900 patients" in app.text and f"{n} (100.0%)" in app.text
    app.go("patient")
    assert app.widget("selectbox", "Patient id").options == list(patients.index[wanted])
    app.go("covariates")
    assert "This page is of the whole cohort" in app.text
    chips(app)["Sex: Female"].click().run()
    assert list(chips(app)) == ["Age at diagnosis under 40", "Started after 2018"]
    assert app.space.analysis is analysis


def test_an_edited_label_reaches_the_menu_the_chip_and_the_patient_page(monkeypatch, small):
    app = App(monkeypatch, opened=small)
    pick(app, "age", "number_input", "Under", 200)
    app.space.update(small.cohort, lambda now: now.with_label("age", "Age at onset"), "the label")
    app.go("patient")
    assert list(chips(app)) == ["Age at onset under 200"]
    assert "Age at onset" in app.widget("selectbox", "Filter by").options
    assert "Age at onset: " in app.text
    app.test.session_state["patient tab 3"] = "Someone new"
    app.test.run()
    assert app.widget("number_input", "Age at onset").value is None
    assert "Age at onset" in app.test.info[0].value


def test_missing_values_and_an_empty_selection_are_told(monkeypatch, small):
    app = App(monkeypatch, opened=small)
    pick(app, "edss", "number_input", "At least", 2)
    assert "36 of 60 patients" in app.text and "for want of a value: 6." in app.text
    app.widget("number_input", "Under").set_value(2).run()
    assert "0 of 60 patients" in app.text and "Refit on these" not in labels(app)
    assert app.test.info[0].value.startswith("No patient meets") and not app.errors()
    app.widget("number_input", "At least").set_value(None).run()
    assert list(chips(app)) == ["EDSS under 2"] and "18 of 60 patients" in app.text


def test_one_patient_of_one_cluster_gives_every_view(monkeypatch, small):
    app = App(monkeypatch, opened=small)
    pick(app, "surname", "multiselect", "Is", ["Nameaa"])
    monkeypatch.setattr(
        test_pages, "PAGES", ["clusters", "switching", "characteristics", "patient"]
    )
    for page in app.every_view():
        assert app.errors() == [] and "1 of 60 patients" in app.text, page


def test_a_reader_is_not_offered_names_and_has_filters_of_their_own(monkeypatch, small):
    app = App(monkeypatch, opened=small, read_only=True)
    assert "Surname" not in app.widget("selectbox", "Filter by").options
    pick(app, "sex", "multiselect", "Is", ["F"])
    other = type(app.test).from_file(app.test._script_path, default_timeout=60).run()
    assert not [each for each in other.button if each.label.endswith("✕")] and chips(app)


def test_a_cluster_filter_goes_when_other_clusters_are_shown(monkeypatch, small):
    app = App(monkeypatch, opened=small)
    pick(app, "sex", "multiselect", "Is", ["F"])
    pick(app, "cluster", "multiselect", "Is", ["2"])
    app.space.update(small.cohort, lambda now: now.with_name(2, "Late"), "renaming")
    app.test.run()
    assert list(chips(app)) == ["Sex: F", "Cluster: 2"]
    app.space.show(small.cohort, lambda now: now.with_chosen(3))
    app.test.run()
    assert list(chips(app)) == ["Sex: F"] and "was removed" in app.test.toast[0].value


def test_a_refit_is_repeated_by_its_command_and_can_be_undone(monkeypatch, small, folder):
    app = App(monkeypatch, opened=small)
    pick(app, "sex", "multiselect", "Is", ["F"])
    app.press("Refit on these")
    refitted = app.space.analysis
    assert (refitted.cohort.n_patients, refitted.chosen, chips(app)) == (40, 2, {})
    assert "Does not meet sex=F" in str(refitted.cohort.ledger)

    monkeypatch.chdir(folder)
    assert not main(shlex.split(mmmcore.command(refitted))[1:])
    repeated = pd.read_csv("results/membership.csv")
    pd.testing.assert_frame_equal(repeated, refitted.fit.membership(), atol=1e-4)
    app.undo()
    assert app.space.analysis is small and list(chips(app)) == ["Sex: F"]


def test_a_file_without_its_records_filters_but_says_why_it_cannot_refit(monkeypatch, small):
    cohort = replace(small.cohort, export=None)
    old = mmmcore.Analysis.of(replace(small.fit, cohort=cohort))
    app = App(monkeypatch, opened=old)
    pick(app, "first_treatment", "multiselect", "Is not", ["A"])
    app.press("Refit on these")
    assert "Load its files again" in app.test.info[0].value and app.space.analysis is old


def test_a_chip_shows_markup_as_text(monkeypatch):
    app = App(monkeypatch, opened=marked_up_analysis())
    pick(app, "sex", "multiselect", "Is", [MARKUP])
    (chip,) = chips(app).values()
    assert r"\<img" in chip.label and r"\!\[a\]" in chip.label
    assert "40 of 120 patients" in app.text
