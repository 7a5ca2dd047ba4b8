import ast
import re
from pathlib import Path

import pytest

import mmmcore
from dashboard.messages import CONTROLS, naming_controls
from tests.dashboard.test_pages import App
from tests.support import STAY, SWAP, cohort_of

CORE = Path(mmmcore.__file__).parent
FLAG = re.compile(r"(?<![^\s(])--[a-z][a-z-]+")
# No page has these settings, and so none can cause a message about them.
ONLY_IN_COMMANDS = {"--out", "--only", "--size", "--workers", "--max-memory", "--scheduler"}


def texts_in(path):
    """The strings of a module, without its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = [node for node in nodes if isinstance(node, ast.Constant)]
    return [
        each.value for each in constants if isinstance(each.value, str) and each not in docstrings
    ]


def test_every_flag_in_a_message_of_the_core_has_a_control():
    sources = [path for path in CORE.rglob("*.py") if path.name != "commands.py"]
    messages = [text for path in sources for text in texts_in(path) if FLAG.search(text)]
    assert len(messages) > 100
    left = {flag for text in messages for flag in FLAG.findall(naming_controls(text))}
    assert left <= ONLY_IN_COMMANDS


def test_the_controls_that_messages_name_exist():
    sources = [
        path for path in (CORE.parent / "dashboard").rglob("*.py") if path.stem != "messages"
    ]
    assert set(CONTROLS.values()) <= {text for path in sources for text in texts_in(path)}


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("--reference-cluster is 9.", "“Reference cluster” is 9."),
        ("Change --common-steps or --window.", "Change “Common steps” or “Window”."),
        ("--adjust: no column '--adjust'.", "“Adjust for”: no column '--adjust'."),
    ],
)
def test_flags_become_controls_and_a_users_text_stays(message, shown):
    assert naming_controls(message) == shown


def test_no_page_shows_a_flag_that_the_core_names(monkeypatch):
    fit = mmmcore.fit(cohort_of([STAY] * 12 + [SWAP] * 8), 2, method="em", searches=1)
    advice = "A better fit may exist. Try more --searches or a longer --window."
    monkeypatch.setattr(type(fit), "search_doubt", advice)
    monkeypatch.setattr(type(fit), "warnings", (advice, "Check --ridge."))
    app = App(monkeypatch, opened=mmmcore.Analysis.of(fit))
    said = {}
    for view in app.every_view():
        alerts = [*app.test.error, *app.test.warning, *app.test.info]
        said[view] = " ".join([app.text, *(each.value.replace("\\", "") for each in alerts)])
        assert not FLAG.findall(re.sub(r"<style>.*?</style>|<[^>]*>", " ", said[view], flags=re.S))
    assert "Check “Ridge penalty”" in said["fit"]
    assert "a longer “Window”" in said["clusters"]

    def refuse(*args):
        raise mmmcore.InputError("Give a shorter --window.")

    monkeypatch.setattr(mmmcore, "characteristics", lambda *args, **kwargs: refuse())
    app.test.session_state["characteristics tab 2"] = "Table"
    app.go("characteristics")
    assert app.errors() == ["Give a shorter “Window”."]
