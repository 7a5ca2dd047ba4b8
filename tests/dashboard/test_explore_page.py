import pytest

import mmmcore
from tests.dashboard.test_pages import App
from tests.support import cohort_of


def on_tab(app, title):
    app.test.session_state["explore tab 7"] = title
    return app.test.run()


@pytest.mark.parametrize("read_only", [False, True])
def test_a_path_lists_its_patients_and_only_an_analyst_downloads(monkeypatch, read_only):
    analysis = mmmcore.Analysis(cohort_of(["AB", "BA", "AAB", "A"]))
    app = App(monkeypatch, opened=analysis, read_only=read_only)
    app.go("explore")
    on_tab(app, "Paths")
    app.widget("button", "2 patients").click()
    on_tab(app, "Paths")
    assert app.errors() == []
    assert [each.label for each in app.test.button if each.label[0] == "p"] == ["p000", "p002"]
    downloads = {each.proto.label for each in app.test.get("download_button")}
    assert downloads == (set() if read_only else {"Download these paths", "Download the list"})


def test_all_the_patients_of_a_search_are_listed_together(monkeypatch):
    app = App(monkeypatch, opened=mmmcore.Analysis(cohort_of(["AB", "BA", "ACB", "A"])))
    app.go("explore")
    on_tab(app, "Paths")
    app.widget("text_input", "Search the paths").set_value("a b")
    on_tab(app, "Paths")
    app.widget("button", "List all 2").click()
    on_tab(app, "Paths")
    assert [each.label for each in app.test.button if each.label[0] == "p"] == ["p000", "p002"]
