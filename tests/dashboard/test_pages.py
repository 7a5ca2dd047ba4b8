import re
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import demo_data
import mmmcore
from dashboard.hosting import site
from dashboard.hosting.config import Limits
from dashboard.hosting.library import Library
from dashboard.launch import ENTRY
from dashboard.pages import TITLES
from dashboard.templates import TEMPLATES
from mmmcore.analysis.reporting.results import result_figures
from mmmcore.models.registry import FAMILIES
from tests.first_treatment import FirstTreatment
from tests.support import STAY, SWAP, cohort_of, joined, steps_table, two_groups, upload

PAGES = [title.lower() for title in TITLES]
FEWEST_WORDS_OF_HELP = 5


def explains(text):
    without_flags = re.sub(r"(?i)`?--[a-z-]+`?|on the command line", "", text)
    return len(re.findall(r"\w+", without_flags)) >= FEWEST_WORDS_OF_HELP


class App:
    def __init__(self, monkeypatch, **settings):
        monkeypatch.setattr(site, "current", site.Site(**settings))
        # AppTest leaves the app in place of __main__.
        monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
        self.test = AppTest.from_file(ENTRY, default_timeout=120).run()

    @property
    def space(self):
        return site.current.workspaces.find(self.test.session_state["token"], "local")

    @property
    def text(self):
        return " ".join(each.proto.body for each in self.test.get("html"))

    @property
    def helps(self):
        return {getattr(getattr(each, "proto", None), "help", "") for each in self.test} - {""}

    def go(self, page):
        self.test.switch_page(f"../pages/{page}.py").run()

    def widget(self, kind, label):
        return next(each for each in self.test.get(kind) if each.label == label)

    def press(self, label):
        self.widget("button", label).click().run()
        if self.space.job is not None:
            self.space.job.done.wait(120)
            self.test.run()

    def undo(self):
        self.test.button(key="undo").click().run()

    def redo(self):
        self.test.button(key="redo").click().run()

    def drop(self, label, text):
        self.widget("file_uploader", label).set_value(("t.csv", text.encode(), "text/csv")).run()

    def every_view(self):
        """Open each page and each of its tabs, and yield their names."""
        for page in PAGES:
            self.go(page)
            yield page
            titles = [tab.label for tab in self.test.tabs]
            key = "cohort tab" if page == "cohort" else f"{page} tab {len(titles)}"
            for title in titles[1:]:
                self.test.session_state[key] = title
                self.test.run()
                yield f"{page}: {title}"

    def errors(self):
        return [each.value.replace("\\", "") for each in [*self.test.error, *self.test.exception]]


def test_pages_say_what_comes_first(monkeypatch):
    app = App(monkeypatch)
    for page in PAGES[1:]:
        app.go(page)
        assert app.test.info[0].value == "Load a cohort first." and app.test.get("page_link")


def thirty_long_names():
    names = {chr(0x100 + 2 * i): f"Treatment {i} " + "verylongname" * 12 for i in range(30)}
    rng = np.random.default_rng(0)
    steps = steps_table(["".join(rng.choice(list(names), 6)) for _ in range(60)]).replace(
        {"treatment": names}
    )
    return mmmcore.fit(mmmcore.load_cohort(steps), 5, method="em", searches=1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: demo_data.analysis().with_chosen(1),
        thirty_long_names,
        lambda: mmmcore.fit(cohort_of(["A", "B", "A"]), 2),
        lambda: mmmcore.fit(cohort_of(["AAA"] * 6, ["age"], age=range(6), empty=[None] * 6), 3),
        lambda: mmmcore.fit(
            cohort_of(
                ["A B", "ABAB", "BB A"] * 4, ["x"], {"missing": "keep"}, x=[1, None, 3, 4] * 3
            ),
            2,
        ),
    ],
    ids=["one cluster", "thirty long names", "one step each", "empty clusters", "missing values"],
)
def test_awkward_analyses_give_every_view_and_every_export(monkeypatch, tmp_path, make):
    analysis = mmmcore.Analysis.of(make())
    app = App(monkeypatch, opened=analysis)
    for page in app.every_view():
        assert app.errors() == [], page
        assert [text for text in app.helps if not explains(text)] == [], page
    mmmcore.write_results(analysis.with_bootstrap(2), tmp_path)
    mmmcore.write_report(analysis, tmp_path / "r.html", min_cell=2)


def test_a_bad_file_keeps_the_earlier_cohort_and_a_control_settles_it(monkeypatch):
    app = App(monkeypatch)
    app.drop("Treatments", "id,drug\n1,A\n1,B\n")
    app.press("Use this cohort")
    app.test.session_state["cohort tab"] = "Load or change"
    app.test.run()
    for text, words in (
        ("id,step\n1,1\n", "Treatment"),
        ("id,drug,date\n2,A,01/02/2019\n2,B,02/01/2019\n", "Order of dates"),
    ):
        app.test.session_state["cohort tab"] = "Load or change"
        app.drop("Treatments", text)
        if not app.errors():
            app.test.session_state["cohort tab"] = "Load or change"
            app.press("Use this cohort")
        assert words in app.errors()[0] and joined(app.space.analysis.cohort) == {"1": "A|B"}
    app.test.session_state["cohort tab"] = "Load or change"
    app.widget("selectbox", "Order of dates").set_value("dmy").run()
    app.test.session_state["cohort tab"] = "Load or change"
    app.press("Use this cohort")
    assert joined(app.space.analysis.cohort) == {"2": "B"}  # from 2 January, in one calendar step


def test_comparing_checking_and_switching_refit_nothing(monkeypatch):
    app = App(monkeypatch, opened=mmmcore.Analysis(cohort_of(two_groups(200)[0])))
    app.go("fit")
    app.widget("number_input", "Most clusters to try").set_value(2).run()
    app.press("Compare 1 to 2")
    fits = app.space.analysis.fits
    assert "2 clusters are suggested" in app.text and "2 clusters: not checked" in app.text
    app.test.session_state["fit tab 3"] = "How sure?"
    app.test.run()
    app.test.session_state["fit tab 3"] = "How sure?"
    app.widget("number_input", "Resamples").set_value(20)
    app.press("Cross-validate and bootstrap")
    assert app.space.analysis.bootstrap.n_resamples == 20 and "not checked" not in app.text
    app.widget("selectbox", "Result on show").set_value(1).run()
    assert app.space.analysis.chosen == 1 and app.space.analysis.fits == fits


def separated_fit():
    cohort = cohort_of([STAY] * 30 + [SWAP] * 15, ["site"], site=["b"] * 10 + ["a"] * 35)
    return mmmcore.fit(cohort, 2)


def test_a_ridge_refit_keeps_names_and_evidence_and_the_earlier_fit(monkeypatch):
    before = mmmcore.Analysis.of(separated_fit()).with_held_out().with_bootstrap(20)
    before = before.with_name(1, "Steady")
    app = App(monkeypatch, opened=before)
    app.go("covariates")
    assert "Separated" in app.text
    app.press("Refit with a ridge penalty")
    after = app.space.analysis
    assert "Separated" not in app.text
    assert "with ridge 1" in app.text
    assert after.clusters()[0].name == "Steady"
    assert after.bootstrap.n_resamples == 20
    assert after.bootstrap is not before.bootstrap
    assert after.held_out.ridge == 1
    assert "not checked" not in app.text

    app.press("Show the fit without it")
    assert "Separated" in app.text
    assert app.space.analysis.bootstrap is before.bootstrap
    assert app.space.analysis.verdict == before.verdict
    app.press("Undo the ridge refit")
    assert app.space.analysis is before


def test_comparing_with_a_ridge_keeps_both_comparisons(monkeypatch):
    app = App(monkeypatch, opened=mmmcore.Analysis(separated_fit().cohort))
    app.go("fit")
    app.widget("number_input", "Most clusters to try").set_value(2).run()
    app.press("Compare 1 to 2")
    plain = app.space.analysis
    app.widget("number_input", "Ridge penalty").set_value(1.0)
    app.press("Compare 1 to 2")
    ridged = app.space.analysis
    assert [fit.settings.ridge for fit in ridged.fits.values()] == [1, 1]
    assert ridged.selection.table()["heldout"].notna().all()
    assert "differ in their ridge" not in app.text
    assert len(ridged.entries) == 4

    for key, entry in ridged.entries.items():
        assert f"<strong>{key}.</strong>" in app.text
        if key != app.space.analysis.fit.key:
            app.test.button(key=f"show {key}").click().run()
        assert app.space.analysis.fit is entry.fit
        expected = ridged if key.settings.ridge else plain
        assert app.space.analysis.selection.table().equals(expected.selection.table())
    app.press("Undo the comparison")
    assert app.space.analysis is plain


def test_a_smaller_bootstrap_in_place_of_a_larger_can_be_undone(monkeypatch):
    before = mmmcore.Analysis.of(separated_fit()).with_bootstrap(25)
    app = App(monkeypatch, opened=before)
    app.go("fit")
    app.widget("number_input", "Resamples").set_value(20)
    app.press("Cross-validate and bootstrap")
    assert app.space.analysis.bootstrap.n_resamples == 20
    app.press("Undo the check")
    assert app.space.analysis is before


def test_searches_on_a_sample_are_not_said_to_have_reached_the_fit(monkeypatch):
    fit = replace(separated_fit(), search_sample=10)
    app = App(monkeypatch, opened=mmmcore.Analysis.of(fit))
    app.go("fit")
    assert "on a random sample of 10 patients" in fit.summary
    assert fit.summary in app.text
    assert "searches agreed." not in app.text
    assert "reached this fit" not in app.text


def test_every_page_works_for_a_family_with_no_likelihood(monkeypatch):
    monkeypatch.setitem(FAMILIES, FirstTreatment.name, FirstTreatment())
    fit = mmmcore.fit(demo_data.analysis().cohort, 3, model=FirstTreatment.name)
    app = App(monkeypatch, opened=mmmcore.Analysis.of(fit))
    app.go("fit")
    assert "Log-likelihood" not in app.text
    assert [tab.label for tab in app.test.tabs] == ["How sure?"]
    app.widget("number_input", "Resamples").set_value(20)
    app.press("Bootstrap")
    assert app.space.analysis.bootstrap.n_resamples == 20
    for page in app.every_view():
        assert app.errors() == [], page
    app.go("covariates")
    assert "no odds ratios" in app.test.info[0].value
    app.go("share")
    figures = result_figures(app.space.analysis, ["1", "2", "3"], patient_rows=True)
    for name in figures:
        app.test.session_state["share tab 4"] = "Figures"
        app.test.run()
        app.test.session_state["share tab 4"] = "Figures"
        app.widget("selectbox", "Figure").set_value(name).run()
        assert app.errors() == [], name


def test_the_very_first_cohort_leaves_nothing_to_undo(monkeypatch):
    app = App(monkeypatch)
    app.drop("Treatments", "id,drug\n1,A\n1,B\n")
    app.press("Use this cohort")
    assert app.space.analysis.cohort.n_patients == 1
    assert "undo" not in [each.key for each in app.test.button]


def test_names_notes_and_a_new_cohort_can_each_be_undone(monkeypatch):
    app = App(monkeypatch)
    app.press("Try the demo")
    assert "undo" not in [each.key for each in app.test.button]
    app.go("clusters")
    app.widget("text_input", "Name of cluster 1").set_value("Steady").run()
    app.go("share")
    app.test.text_area[0].set_value("First").run()
    app.test.text_area[0].set_value("Second").run()
    app.go("cohort")
    app.test.session_state["cohort tab"] = "Load or change"
    app.test.run()
    app.test.session_state["cohort tab"] = "Load or change"
    app.drop("Treatments", "id,drug\n1,A\n1,B\n")
    app.test.session_state["cohort tab"] = "Load or change"
    app.press("Use this cohort")
    assert app.space.analysis.cohort.n_patients == 1

    app.press("Undo the new cohort")
    assert app.space.analysis.notes == "Second"
    assert app.space.export is demo_data.export()
    app.press("Undo replacing the file")
    assert app.space.form.files.keys() == demo_data.uploads().keys()
    assert app.space.form.synthetic
    app.go("share")
    app.press("Undo editing the notes")
    assert app.test.text_area[0].value == "First"
    app.undo()
    app.go("clusters")
    assert "1. Steady" in app.text
    app.press("Undo renaming cluster 1")
    assert "Steady" not in app.text
    app.redo()
    assert "1. Steady" in app.text
    assert app.errors() == []


def test_the_demo_and_an_opened_file_can_be_undone(monkeypatch, tmp_path, small_fit):
    first = mmmcore.Analysis(small_fit.cohort)
    mmmcore.save_analysis(mmmcore.Analysis(cohort_of(["AB", "BA"])), tmp_path / "a.pathmix")
    app = App(monkeypatch, opened=first)
    app.test.session_state["cohort tab"] = "Load or change"
    app.test.run()
    app.test.session_state["cohort tab"] = "Load or change"
    file = ("a.pathmix", (tmp_path / "a.pathmix").read_bytes(), "application/zip")
    app.widget("file_uploader", "Or open a saved analysis (.pathmix)").set_value(file).run()
    app.test.session_state["cohort tab"] = "Load or change"
    app.test.run()
    app.test.session_state["cohort tab"] = "Load or change"
    app.press("Try the demo")
    app.press("Undo loading the demo")
    assert app.space.analysis.cohort.n_patients == 2
    assert app.space.form.files == {}
    app.press("Undo opening the analysis")
    assert app.space.analysis is first


def test_overwriting_and_deleting_in_the_library_can_be_undone(monkeypatch, tmp_path, small_fit):
    library = Library(tmp_path)
    entry = library.save("local", mmmcore.Analysis.of(small_fit).with_notes("Old"), "Mine")
    app = App(monkeypatch, library=library)
    app.press("Open")
    app.go("share")
    app.test.text_area[0].set_value("New").run()
    app.press("Save to the library")
    assert library.open("local", entry.id).notes == "New"
    app.press("Undo saving over the library's copy")
    assert library.open("local", entry.id).notes == "Old"
    assert app.space.analysis.notes == "New"

    app.go("library")
    app.press("Delete for everybody")
    assert library.entries("local") == []
    assert app.space.analysis.notes == "New"
    app.press("Undo deleting from the library")
    assert library.open("local", entry.id).notes == "Old"
    app.redo()
    assert list(tmp_path.glob("*.pathmix")) == []


def test_idle_work_expires_and_the_page_says_so(monkeypatch):
    app = App(monkeypatch, limits=Limits(idle_minutes=60))
    app.press("Try the demo")
    app.space.used = time.monotonic() - 3601
    app.test.run()
    assert "has expired" in app.test.info[0].value and app.space.analysis is None


@pytest.mark.parametrize("layout", ["episodes", "dated", "ordered", "wide", "joined"])
def test_the_templates_load(layout):
    names = (f"treatments_{layout}", "patients", "events", "drug_map")
    *tables, drugs = (upload(TEMPLATES[f"{name}.csv"]) for name in names)
    cohort = mmmcore.load_cohort(*tables, drugs=drugs)
    assert (cohort.layout, len(cohort.events), set(cohort.states)) == (
        layout,
        2,
        {"Injectable", "Oral", "Infusion"},
    )
