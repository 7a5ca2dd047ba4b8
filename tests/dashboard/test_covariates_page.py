import demo_data
from tests.dashboard.test_pages import App


def relabel(app, column, label):
    app.test.session_state["edit labels"] = True
    app.test.run()
    app.test.session_state["edit labels"] = True
    app.widget("text_input", f"Label of {column}").set_value(label).run()


def test_the_page_speaks_in_labels_that_can_be_edited_and_undone(monkeypatch):
    app = App(monkeypatch, opened=demo_data.analysis())
    app.go("covariates")
    assert app.test.subheader[0].value.startswith("Chance of each cluster")
    assert "1 and 2, patients with higher age at diagnosis lean more to cluster 1" in app.text
    assert "Disease duration, per 10 years" in app.text
    assert "patients whose race" not in app.text
    for jargon in ("sex[Male]", "age_at_diagnosis", "intercept", "e+0"):
        assert jargon not in app.text
    app.test.session_state["all coefficients"] = True
    app.test.run()
    assert "intercept" in app.text

    relabel(app, "sex", "Race")
    assert app.errors() == ["'Race' is the label of 'race'. Choose another."]
    relabel(app, "sex", "<i>Sex</i>")
    assert "&lt;i&gt;Sex&lt;/i&gt;: Male against Female" in app.text
    app.go("characteristics")
    assert "&lt;i&gt;Sex&lt;/i&gt;" in app.text
    app.undo()
    assert "sex" not in app.space.analysis.labels
