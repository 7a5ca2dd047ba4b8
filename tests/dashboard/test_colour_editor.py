import mmmcore
from tests.dashboard.test_pages import App


def test_an_edit_reaches_the_page_with_no_refit_and_can_be_undone(monkeypatch, small_fit):
    app = App(monkeypatch, opened=mmmcore.Analysis.of(small_fit))
    app.go("clusters")
    name = small_fit.cohort.states[0]

    def drawn():
        return " ".join(chart.proto.spec for chart in app.test.get("plotly_chart"))

    app.test.session_state["colours"] = True
    app.test.run()
    assert "#123456" not in drawn()
    app.test.session_state["colours"] = True
    app.widget("color_picker", name).pick("#123456").run()
    assert "#123456" in drawn()
    assert app.space.analysis.colours == {name: "#123456"}
    assert app.space.analysis.fit is small_fit
    app.press("Undo the change of colour")
    assert "#123456" not in drawn()
