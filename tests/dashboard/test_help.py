import re

from dashboard.cohort_form.controls import LABELS, hint
from tests.dashboard.test_pages import App

FEWEST_WORDS = 5


def explains(text):
    without_flags = re.sub(r"(?i)`?--[a-z-]+`?|on the command line", "", text)
    return len(re.findall(r"\w+", without_flags)) >= FEWEST_WORDS


def test_every_cohort_option_is_explained_before_its_flag():
    assert not explains("`--date-order` on the command line")
    assert [name for name in LABELS if not explains(hint(name).partition("--")[0])] == []


def test_no_help_on_any_page_is_only_a_flag(monkeypatch):
    app = App(monkeypatch)
    app.press("Try the demo")
    helps = set()
    for _ in app.every_view():
        helps |= {getattr(getattr(each, "proto", None), "help", "") for each in app.test}
    helps.discard("")
    assert hint("covariates") in helps
    assert [text for text in helps if not explains(text)] == []
