"""Steps and criteria on the Cohort page, for new files and for an opened analysis."""

import datetime as dt
from pathlib import Path

import pytest

import demo_data
import mmmcore
from dashboard.cohort_form.clock import CALENDAR, CHANGES, WINDOWS
from dashboard.cohort_form.controls import LABELS
from mmmcore.cohort.recut import RECUT_OPTIONS
from tests.dashboard.test_cohort_page import labels, used
from tests.dashboard.test_pages import App
from tests.support import joined

EPISODES = (
    "id,drug,start,stop\n"
    "1,A,2019-01-01,2019-07-01\n"
    "2,A,2019-01-01,2019-04-01\n"
    "2,B,2019-04-01,2020-01-01\n"
    "3,B,2019-06-01,2019-09-01\n"
)
PATIENTS = (
    "id,age,sex,diagnosed,follow_up_start,follow_up_end\n"
    "1,30,F,2018-10-01,2018-01-01,2019-12-31\n"
    "2,50,F,2019-01-01,2018-12-01,2019-12-31\n"
    "3,35,M,2019-06-01,2018-01-01,2019-08-31\n"
    "4,60,M,2019-01-01,2018-01-01,2019-03-31\n"
)
FORMAT_1 = Path(__file__).parents[1] / "analysis" / "formats" / "analysis-1.pathmix"
OFF = "No treatment"


@pytest.fixture
def app(monkeypatch):
    return App(monkeypatch)


@pytest.fixture
def loaded(app):
    app.drop("Treatments", EPISODES)
    app.drop("Patients (optional)", PATIENTS)
    return app


def put(app, kind, label, value):
    app.widget(kind, label).set_value(value).run()


def add_criterion(app, number, column):
    app.press("Add a criterion")
    put(app, "selectbox", f"Criterion {number}", column)


def warnings(app):
    return " ".join(each.value.replace("\\", "") for each in app.test.warning)


def leaves(n_after, n_before):
    return f"<strong>Leaves {n_after}</strong> of {n_before} patient"


def open_file(app, path):
    uploader = app.widget("file_uploader", "Or open a saved analysis (.pathmix)")
    uploader.set_value((path.name, path.read_bytes(), "application/zip")).run()
    app.go("cohort")
    app.test.run()


def revising(app):
    """AppTest forgets the open tab at every run."""
    app.test.session_state["cohort tab"] = "Criteria and steps"
    return app


def test_every_option_of_the_design_has_a_label():
    assert set(RECUT_OPTIONS) <= set(LABELS)


def test_data_with_times_get_calendar_steps(loaded):
    assert used(loaded) == {"1": f"A|A|{OFF}|{OFF}", "2": "A|B|B|B", "3": "B"}
    assert "9 steps of 3 months" in loaded.text


def test_the_papers_windows_are_one_choice_away_and_warn(loaded):
    put(loaded, "selectbox", "Time zero", "diagnosed")
    put(loaded, "radio", "Kind of step", WINDOWS)
    assert "“Calendar steps” shows it as untreated" in warnings(loaded)
    assert used(loaded)["1"] == "A|A"
    assert "seem to stay on it" in warnings(loaded)


def test_calendar_steps_come_back_after_no_window(loaded):
    put(loaded, "radio", "Kind of step", CHANGES)
    assert "4 steps" in loaded.text
    put(loaded, "radio", "Kind of step", CALENDAR)
    assert "9 steps of 3 months" in loaded.text


def test_a_window_in_weeks_a_time_zero_and_a_horizon(loaded):
    put(loaded, "number_input", "Window", 13)
    put(loaded, "selectbox", "Window: unit", "weeks")
    put(loaded, "selectbox", "Time zero", "diagnosed")
    put(loaded, "number_input", "Horizon, months", 5)
    assert used(loaded) == {"1": f"{OFF}|A", "2": "A|B", "3": "B|B", "4": OFF}


def test_default_follow_up_is_said_and_a_record_can_last_longer(app):
    app.drop("Treatments", "id,drug,date\n1,A,2019-01-15\n1,B,2019-08-15\n")
    assert "includes the last record&#x27;s lasting effect" in app.text
    assert "only the lasting effect" in warnings(app)
    put(app, "number_input", "A record lasts, days", 200.0)
    assert used(app) == {"1": "A|A|A"}
    assert "too brief to show" in warnings(app)


def test_a_long_acting_drug_and_early_starts_are_warned_of(app):
    rows = "".join(f"{i},Ocrevus,2019-01-15\n{i},Ocrevus,2019-07-15\n" for i in range(20))
    app.drop("Treatments", f"id,drug,date\n{rows}20,Ocrevus,2023-01-15\n")
    put(app, "selectbox", "Drug classes", "ms")
    put(app, "radio", "Kind of step", WINDOWS)
    assert "acts for longer than a window" in warnings(app)
    assert "leave them out with “First treated from”" in warnings(app)


def test_a_file_without_times_can_be_given_a_step_length(loaded):
    put(loaded, "number_input", "Washout, days", 30)
    loaded.drop("Treatments", "id,step_1,step_2,step_3\n1,A,B,C\n2,B,C,A\n")
    assert "Horizon, months" not in labels(loaded, "number_input")
    put(loaded, "number_input", "Step length", 6)
    put(loaded, "number_input", "Horizon, months", 12)
    assert used(loaded) == {"1": "A|B", "2": "B|C"}


def test_each_criterion_shows_what_it_leaves_and_enters_the_ledger(loaded):
    add_criterion(loaded, 1, "age")
    assert "Not applied yet" in loaded.text
    put(loaded, "number_input", "Criterion 1: value", 40.0)
    add_criterion(loaded, 2, "sex")
    assert loaded.widget("multiselect", "Criterion 2: value").options == ["F", "M"]
    put(loaded, "multiselect", "Criterion 2: value", ["F"])
    assert leaves(2, 3) in loaded.text
    assert leaves(1, 2) in loaded.text

    loaded.test.button(key="remove Criterion 1").click().run()
    assert loaded.widget("selectbox", "Criterion 1").value == "sex"
    put(loaded, "number_input", "Washout, days", 90)
    assert list(used(loaded)) == ["1"]
    steps = loaded.space.analysis.cohort.ledger.by_file()[0]
    assert [step.patients_after for step in steps] == [3, 2, 1]


def test_criteria_that_leave_nobody_point_to_a_control(loaded):
    add_criterion(loaded, 1, "diagnosed")
    put(loaded, "date_input", "Criterion 1: value", dt.date(2019, 2, 1))
    put(loaded, "number_input", "Least follow-up, months", 6)
    assert leaves(0, 1) in loaded.text
    (error,) = loaded.errors()
    assert "Loosen “Least follow-up, months”" in error
    put(loaded, "number_input", "Least follow-up, months", None)
    assert list(used(loaded)) == ["3"]


def test_a_criterion_whose_column_has_gone_can_be_removed(loaded):
    add_criterion(loaded, 1, "age")
    put(loaded, "number_input", "Criterion 1: value", 40.0)
    loaded.drop("Patients (optional)", "id,sex\n1,F\n2,F\n3,M\n")
    (error,) = loaded.errors()
    assert "no column 'age'" in error
    assert "--" not in error
    loaded.test.button(key="remove Criterion 1").click().run()
    assert len(used(loaded)) == 3


def test_a_patients_column_among_the_treatments_can_be_a_criterion(app):
    app.drop("Treatments", 'id,drug,site,dose\n1,A,"N, E",1\n1,B,"N, E",2\n2,A,S,1\n2,A,S,1\n')
    add_criterion(app, 1, "site")
    assert "dose" not in app.widget("selectbox", "Criterion 1").options
    put(app, "multiselect", "Criterion 1: value", ["N, E"])
    assert used(app) == {"1": "A|B"}


def test_an_opened_analysis_changes_without_its_files_and_is_undone(app, tmp_path):
    files = [mmmcore.Upload("t.csv", EPISODES.encode()), mmmcore.Upload("p.csv", PATIENTS.encode())]
    cohort = mmmcore.load_cohort(*files, calendar=True, keep=["age<40"], washout=10)
    mmmcore.save_analysis(mmmcore.fit(cohort, 1), tmp_path / "a.pathmix")
    open_file(app, tmp_path / "a.pathmix")
    opened = app.space.analysis

    revising(app).test.run()
    assert app.widget("button", "Apply the changes").disabled
    assert app.widget("number_input", "Washout, days").value == 10
    put(revising(app), "number_input", "Criterion 1: value", 55.0)
    put(revising(app), "number_input", "Window", 6)
    put(revising(app), "multiselect", "Covariates", ["age"])
    assert app.space.analysis is opened
    revising(app).press("Apply the changes")
    changed = app.space.analysis.cohort
    assert joined(changed) == {"1": f"A|{OFF}", "2": "B|B", "3": "B"}
    assert changed.terms == ("intercept", "age")

    app.undo()
    assert app.space.analysis is opened
    revising(app).test.run()
    assert app.widget("number_input", "Window").value == 3


def test_the_demo_stays_synthetic_and_its_files_follow_the_change(app):
    app.press("Try the demo")
    app.go("cohort")
    revising(app).test.run()
    assert app.widget("button", "Apply the changes").disabled
    put(revising(app), "number_input", "Horizon, months", 12)
    revising(app).press("Apply the changes")
    changed = app.space.analysis.cohort
    assert changed.synthetic
    assert len(changed.steps) < len(demo_data.analysis().cohort.steps)
    app.test.session_state["cohort tab"] = "Load or change"
    app.test.run()
    assert joined(app.space.form.trial[1].cohort) == joined(changed)


def test_the_form_sets_a_landmark_and_offers_earlier_relapses(app):
    app.press("Try the demo")
    app.go("cohort")
    revising(app).test.run()
    put(revising(app), "number_input", "Landmark, months", 24)
    put(revising(app), "multiselect", "Covariates", ["relapse_in_year_before"])
    revising(app).press("Apply the changes")
    changed = app.space.analysis.cohort
    assert set(changed.lengths) == {8}
    assert changed.terms == ("intercept", "relapse_in_year_before")


def test_format_1_says_what_needs_the_export(app):
    open_file(app, FORMAT_1)
    revising(app).test.run()
    assert "covariates or window needs the export" in app.test.info[0].value
    assert "Apply the changes" not in labels(app, "button")


def test_a_reader_cannot_change_the_cohort(monkeypatch):
    app = App(monkeypatch, opened=demo_data.analysis(), read_only=True)
    revising(app).go("cohort")
    assert "900 patients" in app.text
    assert not app.test.tabs
    assert not app.test.number_input
