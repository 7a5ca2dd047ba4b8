"""The command line's grammar."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

import mmmcore
from mmmcore.cohort.options import CohortOptions
from mmmcore.fitting.methods import DEFAULT_SEED, SEARCHES


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise mmmcore.InputError(f"{message}. See '{self.prog} --help'.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pathmix",
        description="Find groups of patients with similar treatment histories. With no command, open the dashboard.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pathmix {mmmcore.__version__}")
    _add_server(parser)
    parser.set_defaults(port=None, no_browser=False)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    fit = command("fit", "Fit one number of clusters, and write the results to a folder.")
    _add_cohort(fit)
    fit.add_argument("--clusters", type=int, default=3, metavar="N", help="number of clusters (3)")
    _add_fitting(fit)
    simulate = command("simulate", "Write a cohort of the paper's design: sequences.csv, patients.csv, truth.json.")
    simulate.add_argument("--size", type=int, default=1000, metavar="N", help="number of patients (1000)")
    _add_seed_and_folder(simulate)
    return parser


def cohort_choices(args: argparse.Namespace) -> dict[str, Any]:
    """The cohort options that were given."""
    given = {field.name: getattr(args, field.name, None) for field in fields(CohortOptions)}
    return {name: dict(value) if name == "reference" else value for name, value in given.items() if value is not None}


def _add_server(parser: argparse.ArgumentParser) -> None:
    add, unset = parser.add_argument, argparse.SUPPRESS
    add("--port", type=int, default=unset, metavar="N", help="the dashboard's port (the first free one from 8501)")
    add("--no-browser", action="store_true", default=unset, help="do not open a browser")


def _add_seed_and_folder(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="folder for the results")
    add("--seed", type=int, default=DEFAULT_SEED, metavar="N", help=f"one seed, one result ({DEFAULT_SEED})")


def _add_fitting(parser: argparse.ArgumentParser) -> None:
    _add_seed_and_folder(parser)
    add = parser.add_argument
    add("--method", choices=list(SEARCHES), default="auto", help="how to maximise the likelihood (auto)")
    add("--searches", type=int, metavar="N", help="the most independent searches or starts to run")
    add("--effort", type=float, default=1.0, metavar="X", help="multiplies the work of each search of auto (1)")
    add("--workers", type=int, metavar="N", help="cores to use (all)")


def _add_cohort(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("treatments", type=Path, metavar="TREATMENTS", help="the table of treatments")
    add = parser.add_argument_group("cohort options").add_argument
    add("--patients", type=Path, metavar="FILE", help="a table with one row for each patient")
    add("--covariates", type=_names, action="extend", metavar="A,B", help="its columns that help to form the clusters")
    add("--reference", type=_pair, action="append", metavar="COLUMN=LEVEL", help="a category's reference; repeatable")
    add("--categorical", type=_names, action="extend", metavar="A,B", help="columns of numbers that are categories")
    for role in ("id", "treatment", "step"):
        add(f"--{role}", metavar="COLUMN", help=f"the {role.replace('-', ' ')} column, if it is not recognised")
    add("--encoding", metavar="NAME", help="of text files that are not Unicode")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, if 1,234 could be read either way")


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _pair(text: str) -> tuple[str, str]:
    column, _, level = text.partition("=")
    if not column.strip() or not level.strip():
        raise argparse.ArgumentTypeError("write it as COLUMN=LEVEL, such as sex=Male")
    return column.strip(), level.strip()
