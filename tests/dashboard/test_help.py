from dashboard.cohort_form.controls import LABELS, hint
from tests.dashboard.test_pages import App, explains


def test_every_cohort_option_is_explained_before_its_flag():
    assert not explains("`--date-order` on the command line")
    assert [name for name in LABELS if not explains(hint(name).partition("--")[0])] == []


def test_the_form_of_a_file_explains_its_controls(monkeypatch):
    app = App(monkeypatch)
    app.drop("Treatments", "id,date,drug\n1,2019-01-20,A\n1,2019-09-20,B\n2,2019-03-20,A\n")
    assert {hint("covariates"), hint("window"), hint("drugs")} <= app.helps
    assert all(map(explains, app.helps))
