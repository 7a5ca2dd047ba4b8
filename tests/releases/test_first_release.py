"""Whatever was written against the first release still works, and gives the same numbers."""

import json

import pytest

import mmmcore
from tests.releases import interface, program
from tests.releases.comparing import as_data, differences, read_output

OUTPUTS = program.FIRST / "outputs"
FILES = sorted(path.relative_to(OUTPUTS).as_posix() for path in OUTPUTS.rglob("*.*"))
READABLE_FILES = [name for name in FILES if name.endswith((".csv", ".json"))]


def released(name):
    return json.loads((program.FIRST / f"{name}.json").read_text())


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs")
    program.run_commands(folder)
    return folder


def test_public_names_keep_their_arguments_and_defaults():
    today = interface.describe_names()
    faults = []
    for name, arguments in released("names").items():
        if name not in today:
            faults.append(f"{name} is gone")
        elif (arguments is None) != (today[name] is None):
            faults.append(f"{name} has changed between an attribute and a method")
        elif arguments is not None:
            broken = interface.broken_arguments(arguments, today[name])
            faults += [f"{name}: {fault}" for fault in broken]
    assert faults == []


def test_cohort_options_are_accepted_and_keep_their_defaults():
    defaults = released("options")
    for given in ({}, defaults):
        cohort = mmmcore.load_cohort(program.TREATMENTS, **given)
        assert list(differences(defaults, interface.describe_options(cohort))) == []


@pytest.mark.parametrize("command", released("commands"))
def test_commands_keep_their_flags_and_defaults(command):
    today = interface.describe_commands()
    assert interface.broken_flags(released("commands")[command], today[command]) == []


def test_a_users_program_gives_the_same_results(tmp_path):
    today = as_data(program.run_program(tmp_path))
    assert list(differences(released("program"), today)) == []


def test_commands_write_every_file_that_they_wrote(outputs):
    assert "fit/model.json" in FILES
    assert [name for name in FILES if not (outputs / name).exists()] == []


@pytest.mark.parametrize("name", READABLE_FILES)
def test_commands_write_the_same_numbers(outputs, name):
    assert list(differences(read_output(OUTPUTS / name), read_output(outputs / name))) == []


def test_a_released_analysis_opens_with_its_evidence():
    analysis = mmmcore.open_analysis(OUTPUTS / "select" / "analysis.pathmix")
    assert list(analysis.fits) == [1, 2]
    tables = {
        "membership": analysis.fit.membership(),
        "coefficients": analysis.coefficients(),
    }
    for name, table in tables.items():
        written = read_output(OUTPUTS / "select" / f"{name}.csv")
        assert list(differences(written, as_data(table))) == []
