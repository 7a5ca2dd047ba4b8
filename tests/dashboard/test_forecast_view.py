import mmmcore
from tests.dashboard.test_pages import App
from tests.support import cohort_of


def test_the_patient_page_forecasts_and_checks_its_forecasts(monkeypatch):
    cohort = cohort_of(["A", *["A" * 10 + "B"] * 200], options={"step_length": "3m"})
    app = App(monkeypatch, opened=mmmcore.Analysis.of(mmmcore.fit(cohort, 1)))
    app.go("patient")
    assert "66 are still on A 1 year later" in app.text  # 0.9 ** 4
    assert "recommends nothing" in app.text

    def open_the_check():
        app.test.session_state["patient tab 3"] = "Do forecasts come true?"

    open_the_check()
    app.test.run()
    assert "forecasts differed" not in app.text
    open_the_check()
    app.press("Check the forecasts")
    open_the_check()
    app.test.run()
    assert "forecasts differed" in app.text and app.errors() == []
