"""Help and mistakes come before any slow import, and `mmmcore` still shows every name."""

import subprocess
import sys

import pytest

import mmmcore
from tests.support import ROOT

HELP_AND_MISTAKES = """
import sys
from dashboard.cli import main

def status(*words):
    try:
        return main(words)
    except SystemExit as stop:
        return stop.code

assert status("--help") == status("fit", "--help") == status("--version") == 0
assert status("--prot") == status("fit", "t.csv", "--out", "out", "--model", "chian") == 2
assert not {"numpy", "pandas", "numba", "streamlit"} & set(sys.modules)
"""


def test_help_and_mistakes_import_nothing_slow():
    command = [sys.executable, "-c", HELP_AND_MISTAKES]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "--model {chain,history,distance}" in done.stdout
    assert "unrecognized arguments: --prot. See 'pathmix --help'." in done.stderr


def test_every_public_name_is_listed_and_can_be_imported():
    imported = {}
    exec("from mmmcore import *", imported)
    assert set(imported) - {"__builtins__"} == set(mmmcore.__all__)
    assert {"fit", "Cohort", "InputError"} < set(mmmcore.__all__) < set(dir(mmmcore))
    with pytest.raises(AttributeError, match="'mmmcore' has no attribute 'fti'"):
        _ = mmmcore.fti
