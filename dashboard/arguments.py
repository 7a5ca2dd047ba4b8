"""The command line's grammar. It imports nothing slow, so that help and mistakes are quick."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import mmmcore
from dashboard.cohort_arguments import add_cohort, add_reading, name_list
from mmmcore.choices import (
    DEFAULT_COSTS,
    DEFAULT_FAMILY,
    DEFAULT_SEED,
    FAMILY_CLASSES,
    MIN_CELL,
    SEARCHES,
    WARD,
)
from mmmcore.errors import InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pathmix",
        description="Find groups of patients with similar treatment histories. "
        "With no command, open the dashboard.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pathmix {mmmcore.__version__}")
    _add_server(parser)
    parser.set_defaults(port=None, no_browser=False)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    _add_opening(command("open", "Open a saved analysis in the dashboard."))
    _add_serving(
        command("serve", "Run a shared server with sign-in and a library; see docs/deployment.md.")
    )
    add_cohort(
        command("sequences", "Print each patient's steps as CSV: patient_id,step,treatment.")
    )
    _add_analysing(
        command("analyse", "Try every kind of model, and write the result that can be believed.")
    )
    fit = command("fit", "Fit one number of clusters, and write the results to a folder.")
    _add_one_count(fit)
    select = command(
        "select", "Compare numbers of clusters, and write selection.csv and the suggested fit."
    )
    _add_counts(select)
    for each in (fit, select):
        _add_fitting(each)
        _add_outcomes(each)
        add_cohort(each)
    _add_distances(command("distances", "Write the distance between every two patients as CSV."))
    assign = command("assign", "Place new patients in a model's clusters, and print them as CSV.")
    assign.add_argument("model", type=Path, metavar="MODEL.json", help="the model.json of a fit")
    add_reading(assign)
    report = command("report", "Write one HTML file that holds no id and no small count.")
    _add_publishing(report, "FILE.html")
    paper = command("paper", "Write a zip of a paper's figures, tables and methods, with Word.")
    _add_publishing(paper, "FILE.zip")
    _add_figures(command("figures", "Write every figure of a saved analysis, for a journal."))
    simulate = command(
        "simulate", "Write a cohort of the paper's design: sequences.csv, patients.csv, truth.json."
    )
    _add_simulating(simulate)
    return parser


def _add_opening(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("analysis", type=Path, metavar="ANALYSIS", help="an analysis.pathmix file")
    add("--read-only", action="store_true", help="browse only: no uploads, fits or patient files")
    _add_server(parser)


def _add_serving(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--host", default="127.0.0.1", metavar="H", help="the address to listen on (127.0.0.1)")
    add("--config", type=Path, metavar="FILE", help="a TOML file of sign-in, access and limits")
    add(
        "--data",
        type=Path,
        default="pathmix-data",
        metavar="DIR",
        help="the library (pathmix-data)",
    )
    _add_server(parser)
    _add_workers(parser, cores="all but one", memory="job_memory_gb of --config")


def _add_one_count(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--clusters", type=int, default=3, metavar="N", help="number of clusters (3)")
    add(
        "--held-out",
        action="store_true",
        help="cross-validate up to one more cluster, for the verdict",
    )
    add("--reference-cluster", type=int, default=1, metavar="N", help="what ratios are against (1)")


def _add_simulating(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--size", type=int, default=1000, metavar="N", help="number of patients (1000)")
    _add_seed_and_folder(parser)


def _add_server(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    unset = argparse.SUPPRESS  # so that a command's parser keeps what was given before the command
    add(
        "--port",
        type=int,
        default=unset,
        metavar="N",
        help="the dashboard's port (the first free one from 8501)",
    )
    add("--no-browser", action="store_true", default=unset, help="do not open a browser")


def _add_seed_and_folder(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="folder for the results")
    add(
        "--seed",
        type=int,
        default=DEFAULT_SEED,
        metavar="N",
        help=f"one seed, one result ({DEFAULT_SEED})",
    )


def _add_counts(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--clusters",
        type=_counts,
        default="1-6",
        metavar="A-B",
        help="the numbers to compare, as a range or a list such as 1,2,4 (1-6)",
    )


def _add_analysing(parser: argparse.ArgumentParser) -> None:
    _add_counts(parser)
    _add_seed_and_folder(parser)
    parser.add_argument(
        "--no-calendar",
        action="store_true",
        help="cut dated records into the paper's windows, and not into calendar steps",
    )
    _add_workers(parser)
    _add_outcomes(parser)
    add_cohort(parser)


def _add_fitting(parser: argparse.ArgumentParser) -> None:
    _add_seed_and_folder(parser)
    add = parser.add_argument
    add(
        "--model",
        choices=list(FAMILY_CLASSES),
        default=DEFAULT_FAMILY,
        help=f"the family of model ({DEFAULT_FAMILY})",
    )
    add(
        "--method",
        choices=[*SEARCHES, WARD],
        default="auto",
        help="how to maximise the chain's likelihood; or ward, for distances (auto)",
    )
    add(
        "--common-steps",
        type=int,
        metavar="N",
        help="the steps that a distance typology is formed on (the median length)",
    )
    add("--searches", type=int, metavar="N", help="the most independent searches or starts to run")
    add(
        "--effort",
        type=float,
        default=1.0,
        metavar="X",
        help="multiplies the work of each search of auto (1)",
    )
    add(
        "--ridge",
        type=float,
        default=0.0,
        metavar="X",
        help="penalise coefficients; 1 tames separation (0)",
    )
    add(
        "--bootstrap",
        type=int,
        default=0,
        metavar="N",
        help="resamples, for intervals and stability; 200 is usual",
    )
    _add_costs(parser)
    _add_workers(parser)


def _add_outcomes(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("outcomes, which need --landmark").add_argument
    add(
        "--outcome",
        action="append",
        default=[],
        metavar="KIND|death|STATUS:TIME",
        help="a kind of event, death, or two columns such as progressed:pfi_days; repeatable",
    )
    add(
        "--adjust",
        type=name_list,
        action="extend",
        default=[],
        metavar="A,B",
        help="columns that ratios are adjusted for; they join a mixture's covariates",
    )
    add(
        "--adjust-ratios-only",
        action="store_true",
        help="do not add the columns of --adjust to the covariates",
    )


def _add_distances(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="FILE.csv", help="the file to write")
    _add_costs(parser)
    _add_this_machine(parser)
    add_cohort(parser)
    parser.set_defaults(scheduler=None)


def _add_publishing(parser: argparse.ArgumentParser, file: str) -> None:
    add = parser.add_argument
    add("analysis", type=Path, metavar="ANALYSIS", help="an analysis.pathmix file")
    add("--out", type=Path, required=True, metavar=file, help="the file to write")
    add(
        "--min-cell",
        type=int,
        default=MIN_CELL,
        metavar="N",
        help=f"hide smaller counts ({MIN_CELL})",
    )


def _add_figures(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("analysis", type=Path, metavar="ANALYSIS", help="an analysis.pathmix file")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")
    add("--format", type=name_list, default="pdf", metavar="pdf,svg,png", help="one or more (pdf)")
    add("--columns", type=int, choices=(1, 2), default=2, help="89 or 183 mm wide (2)")
    add("--only", action="append", metavar="NAME", help="a figure, or part of its name; repeatable")


def _add_costs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--costs",
        default=DEFAULT_COSTS,
        metavar="constant|transition|hamming|FILE",
        help=f"what a difference between two sequences costs, for distances ({DEFAULT_COSTS})",
    )


def _add_this_machine(
    parser: argparse.ArgumentParser, cores: str = "all", memory: str = "what is free"
) -> None:
    """`cores` and `memory` say in words what the defaults are."""
    add = parser.add_argument
    add("--workers", type=int, metavar="N", help=f"cores to use ({cores})")
    add(
        "--max-memory",
        type=float,
        metavar="GB",
        help=f"refuse work that would need more ({memory})",
    )


def _add_workers(parser: argparse.ArgumentParser, **defaults: str) -> None:
    _add_this_machine(parser, **defaults)
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run searches, folds and resamples on this Dask scheduler",
    )


def _counts(text: str) -> Sequence[int]:
    """A range such as 2-5, a list such as 1,2,4, or one number, which means 1 up to it."""
    if re.fullmatch(r"\d{1,9}( *, *\d{1,9})+", text.strip()):
        return [int(each) for each in text.split(",")]
    match = re.fullmatch(r"(?:(\d{1,9}) *[-:\u2013] *)?(\d{1,9})", text.strip())
    if match is None:
        raise argparse.ArgumentTypeError("write a range such as 1-6, or a list such as 1,2,4")
    return range(int(match[1] or 1), int(match[2]) + 1)
