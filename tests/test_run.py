"""`./run`'s choice of Python and packages, with stand-ins for Python that install nothing."""

import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="./run is a shell script")

LINUX = "linux x86_64 glibc"
STAND_IN = """#!/bin/sh
case "$*" in
*platform.machine*) echo "{facts}" ;;
*tomllib*) exec "{python}" -S "$@" ;;
"-m venv "*) mkdir -p "$3/bin" && cp "$0" "$3/bin/python" ;;
"-m pip --version") ;;
*) echo "{facts}: $*" >>"{log}"; case "$*" in {refused}) exit 1 ;; esac ;;
esac
"""


class Machine:
    def __init__(self, folder):
        self.project = folder / "my project"
        self.bin = folder / "my bin"
        self.log = folder / "log"
        self.project.mkdir()
        self.bin.mkdir()
        self.log.touch()
        for name in ("run", "requirements.txt", "pyproject.toml"):
            shutil.copy(ROOT / name, self.project)
        for tool in ("cmp", "cp", "dirname", "mkdir", "rm"):
            (self.bin / tool).symlink_to(shutil.which(tool))

    def add(self, name, facts, refused="nothing"):
        text = STAND_IN.format(facts=facts, python=sys.executable, log=self.log, refused=refused)
        (self.bin / name).write_text(text)
        (self.bin / name).chmod(0o755)

    def run(self, **variables):
        environment = {"PATH": str(self.bin), **variables}
        command = [self.project / "run", "--version"]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    def calls(self, words):
        return [line for line in self.log.read_text().splitlines() if words in line]

    def installs(self):
        """Each try's Python version and file."""
        calls = self.calls("pip install")
        assert all("--only-binary :all:" in call for call in calls)
        return [(call.split()[0], call.rpartition("/")[2]) for call in calls]


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize("unsuited", [f"3.15 {LINUX}", f"3.9 {LINUX}", "3.13 darwin x86_64 "])
def test_a_python_with_wheels_for_the_pins_is_preferred(machine, unsuited):
    machine.add("python3", unsuited)
    machine.add("python3.12", "3.12 darwin arm64 ")
    assert machine.run().returncode == 0
    assert machine.installs() == [("3.12", "requirements.txt")]


def test_it_installs_and_compiles_only_once_and_before_the_first_command(machine):
    machine.add("python3", f"3.14 {LINUX}")
    assert [machine.run().returncode, machine.run().returncode] == [0, 0]
    assert [call.split()[-1] for call in machine.calls("-m dashboard")] == [
        "--all-cores",
        "--version",
        "--version",
    ]
    assert machine.installs() == [("3.14", "requirements.txt")]


def test_a_failure_to_compile_ahead_does_not_stop_the_command(machine):
    machine.add("python3", f"3.14 {LINUX}", refused="*warm_up*")
    assert machine.run().returncode == 0
    assert len(machine.calls("dashboard --version")) == 1


def test_a_newer_python_that_was_asked_for_gets_the_ranges(machine):
    machine.add("python3", f"3.12 {LINUX}")
    machine.add("mine", f"3.15 {LINUX}")
    assert machine.run(PYTHON=str(machine.bin / "mine")).returncode == 0
    assert machine.installs() == [("3.15", "ranges.txt")]
    assert "\nnumba>=" in (machine.project / ".venv" / "ranges.txt").read_text()


def test_pins_without_wheels_fall_back_to_the_ranges(machine):
    machine.add("python3", f"3.11 {LINUX}", refused="*requirements.txt")
    assert machine.run().returncode == 0
    assert machine.installs() == [("3.11", "requirements.txt"), ("3.11", "ranges.txt")]


def test_after_a_failure_the_advised_python_is_used(machine):
    machine.add("python3", f"3.16 {LINUX}", refused="*install*")
    failed = machine.run()
    assert failed.returncode == 1
    assert "use Python 3.11 to 3.14" in failed.stderr
    machine.add("python3.13", f"3.13 {LINUX}")
    assert machine.run().returncode == 0
    assert machine.installs() == [("3.16", "ranges.txt"), ("3.13", "requirements.txt")]


@pytest.mark.parametrize(
    ("facts", "advice"),
    [("3.13 darwin x86_64 ", "Linux container"), (f"3.10 {LINUX}", "Install Python 3.11 to 3.14")],
)
def test_what_cannot_work_is_refused_at_once(machine, facts, advice):
    machine.add("python3", facts)
    refused = machine.run()
    assert refused.returncode == 1
    assert advice in refused.stderr
    assert machine.installs() == []
    assert not (machine.project / ".venv").exists()
