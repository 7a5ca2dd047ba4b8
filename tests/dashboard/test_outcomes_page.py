import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mmmcore
from dashboard.outcome_page import landmark
from mmmcore.outcomes.result import NO_TREATMENT_EFFECT
from mmmcore.summaries.around_switch import FALL_IS_EXPECTED
from mmmcore.summaries.events import SAME_YEARS
from tests.dashboard.test_filters import pick
from tests.dashboard.test_pages import App
from tests.support import upload

START = pd.Timestamp("2010-01-01")


def day(days):
    return f"{START + pd.Timedelta(days=int(days)):%Y-%m-%d}"


@pytest.fixture(scope="module")
def cohort():
    """Followed for six years. The north stays on A; the south moves to B, and relapses more."""
    rng = np.random.default_rng(0)
    treatments = "patient_id,drug,start,stop\n"
    patients = "patient_id,site,age,follow_up_start,follow_up_end\n"
    events = "patient_id,date,kind\n"
    for i in range(120):
        is_south = i >= 70
        treatments += f"{i},A,{day(0)},{day(100)}\n"
        treatments += f"{i},{'B' if is_south else 'A'},{day(100)},{day(2190)}\n"
        site = "<i>south" if is_south else "north"
        patients += f"{i},{site},{rng.integers(20, 70)},{day(0)},{day(2190)}\n"
        for when in rng.choice(2190, rng.poisson(3 if is_south else 1), replace=False):
            events += f"{i},{day(when)},relapse\n"
    return mmmcore.load_cohort(*map(upload, (treatments, patients, events)), calendar=True)


@pytest.fixture(scope="module")
def fitted(cohort):
    return mmmcore.Analysis.of(mmmcore.fit(cohort, 2, method="em", searches=1))


def opened(monkeypatch, analysis, **settings):
    app = App(monkeypatch, opened=analysis, **settings)
    app.go("outcomes")
    return app


def test_one_click_refits_up_to_the_proposed_landmark_and_undo_goes_back(monkeypatch, fitted):
    app = opened(monkeypatch, fitted)
    assert "Outcomes need a landmark." in app.text
    assert not app.test.get("plotly_chart")
    months = app.widget("selectbox", "Landmark").value
    assert f"{months} months (proposed)" in app.text
    app.press(f"Refit up to {months} months")
    assert app.errors() == []
    after = app.space.analysis
    assert after.cohort.options.landmark == months
    assert (after.fit.family, after.chosen, after.outcomes) == ("chain", 2, ("relapse",))
    assert app.text.count("Of 100 patients") == 2
    assert app.text.index("ratio, corrected") < app.text.index("ratio, by assigned cluster")
    assert NO_TREATMENT_EFFECT in app.text
    app.press("Undo the landmark")
    assert app.space.analysis is fitted


def test_groups_by_a_column_need_no_fit(monkeypatch, cohort):
    app = opened(monkeypatch, mmmcore.Analysis(cohort))
    app.widget("selectbox", "Landmark").set_value(12).run()
    app.press("Cut histories at 12 months")
    app.widget("multiselect", "Adjust for").set_value(["age"]).run()
    app.widget("selectbox", "Against").set_value(2).run()
    assert app.errors() == []
    groups = mmmcore.groups_by(app.space.analysis.cohort, "site")
    ratios = mmmcore.compare_outcomes(groups, "relapse", adjust=["age"], reference=2).hazard_ratios
    for row in ratios[ratios["cluster"] == 1].itertuples():
        assert f"{row.hazard_ratio:.2f} ({row.ci_low:.2f} to {row.ci_high:.2f})" in app.text
    assert "ratio, corrected" not in app.text
    assert "&lt;i&gt;south" in app.text
    assert "<i>" not in app.text


def test_edited_labels_name_the_groups_and_the_adjusters(monkeypatch, cohort):
    analysis = mmmcore.Analysis(mmmcore.recut(cohort, landmark=12))
    app = opened(monkeypatch, analysis.with_label("site", "Clinic").with_label("age", "Onset"))
    assert app.widget("selectbox", "Compare").options == ["Groups by Clinic"]
    assert "Onset" in app.widget("multiselect", "Adjust for").options
    app.widget("multiselect", "Adjust for").set_value(["age"]).run()
    assert "Adjusted ratios allow for Onset." in app.text


def test_a_selection_without_events_is_not_blamed_on_the_cohort(monkeypatch, cohort):
    has_event = np.isin(np.arange(cohort.n_patients), cohort.events["patient"])
    patients = cohort.patients.assign(course=np.where(has_event, "active", "quiet"))
    app = opened(monkeypatch, mmmcore.Analysis(replace(cohort, patients=patients)))
    pick(app, "course", "multiselect", "Is", ["quiet"])
    app.test.session_state["outcomes tab 3"] = "Yearly event rates"
    app.test.run()
    assert app.errors() == [] and "The filters leave no patient" in app.test.info[0].value
    app.test.session_state["outcomes tab 3"] = "Around a switch"
    app.test.run()
    assert app.errors() == [] and ">0 in " in app.text


def test_messages_name_the_pages_controls(monkeypatch, cohort):
    fit = mmmcore.fit(mmmcore.recut(cohort, landmark=12), 2, method="em", searches=1)
    app = opened(monkeypatch, mmmcore.Analysis.of(fit))
    app.widget("multiselect", "Adjust for").set_value(["age"]).run()
    warnings = " ".join(each.value for each in app.test.warning).replace("\\", "")
    assert "Choose another landmark" in warnings
    assert "--" not in warnings


def test_a_cancelled_refit_changes_nothing(monkeypatch, fitted):
    go_on = threading.Event()
    refit = landmark.refit_to_landmark

    def slow_to_deliver(*arguments, **more):
        refitted = refit(*arguments, **more)
        go_on.wait(60)
        return refitted

    monkeypatch.setattr(landmark, "refit_to_landmark", slow_to_deliver)
    app = opened(monkeypatch, fitted)
    next(each for each in app.test.button if each.label.startswith("Refit")).click().run()
    app.widget("button", "Cancel").click().run()
    go_on.set()
    app.space.job.done.wait(60)
    assert app.space.job.cancelled
    assert app.space.analysis is fitted


def test_a_reader_sees_the_choices_but_cannot_refit(monkeypatch, fitted):
    app = opened(monkeypatch, fitted, read_only=True)
    assert "(proposed)" in app.text
    assert not app.test.button


def test_the_reports_outcomes_are_changed_on_the_page(monkeypatch, cohort):
    fit = mmmcore.fit(mmmcore.recut(cohort, landmark=12), 2, method="em", searches=1)
    app = opened(monkeypatch, mmmcore.Analysis.of(fit))
    app.press("Add to the report")
    assert app.space.analysis.outcomes == ("relapse",)
    app.press("Remove from the report")
    assert app.space.analysis.outcomes == ()


def test_rates_over_the_same_years_say_so_and_are_off_the_cards(monkeypatch, fitted):
    app = opened(monkeypatch, fitted)
    for tab, caution in (("Around a switch", FALL_IS_EXPECTED), ("Yearly event rates", SAME_YEARS)):
        app.test.session_state["outcomes tab 3"] = tab
        app.test.run()
        assert caution in app.text
        assert NO_TREATMENT_EFFECT in app.text
        assert len(app.test.get("plotly_chart")) == 1
    app.go("characteristics")
    assert SAME_YEARS in app.text
    app.go("clusters")
    assert "Typical paths" in app.text
    assert "relapse" not in app.text.lower()
