"""The command line's options that turn tables into a cohort."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

from mmmcore.cohort.options import CHOICES, ROLES, CohortOptions, flag


def cohort_choices(args: argparse.Namespace) -> dict[str, Any]:
    """The cohort options that were given."""
    given = {field.name: getattr(args, field.name, None) for field in fields(CohortOptions)}
    return {
        name: dict(value) if name == "reference" else value
        for name, value in given.items()
        if value is not None
    }


def add_cohort(parser: argparse.ArgumentParser) -> None:
    add_reading(parser)
    _add_patients(parser)
    _add_steps(parser)
    _add_criteria(parser)


def _add_patients(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("patients and events").add_argument
    add(
        "--events",
        type=Path,
        metavar="FILE",
        help="a table of patient, date, kind and perhaps count",
    )
    add("--events-sheet", metavar="NAME", help="its sheet, if that is unclear")
    add(
        "--covariates",
        type=name_list,
        action="extend",
        metavar="A,B",
        help="columns that help to form the clusters",
    )
    add(
        "--reference",
        type=_pair,
        action="append",
        metavar="COLUMN=LEVEL",
        help="a category's reference; repeatable",
    )
    add(
        "--categorical",
        type=name_list,
        action="extend",
        metavar="A,B",
        help="columns of numbers that are categories",
    )
    add("--missing", choices=CHOICES["missing"], help="patients who lack a covariate (drop)")


def _add_steps(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("records to steps").add_argument
    add("--drugs", metavar="ms|ms-paper|ms-efficacy|FILE", help="map drug names to classes")
    add(
        "--max-states",
        type=int,
        metavar="N",
        help="beyond this, the rarest treatments become Other (30)",
    )
    add("--start-from", metavar="DATE", help="leave out patients first treated before this")
    add("--gap-days", type=int, metavar="N", help="episodes of one treatment this close merge (30)")
    add(
        "--combination-days",
        type=int,
        metavar="N",
        help="an overlap this long is a combination (30)",
    )
    add("--window", type=_window, metavar="MONTHS|14d|2w|none", help="the length of a window (3)")
    add(
        "--gaps",
        choices=CHOICES["gaps"],
        help="skip an empty window, or make it the state No treatment (skip)",
    )
    add("--calendar", action="store_true", default=None, help="make every step one window long")
    add("--lasts", type=float, metavar="DAYS", help="a record counts this long (90 if only dated)")
    add("--index", metavar="COLUMN", help="the patients' column of time zero (first treatment)")
    add("--step-length", metavar="MONTHS|14d|2w", help="of a step, in a file without times")


def _add_criteria(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("inclusion criteria").add_argument
    add("--keep", action="append", metavar="CRITERION", help="such as 'age<40'; repeatable")
    add("--washout", type=int, metavar="DAYS", help="observed this long before first treatment")
    add("--min-follow-up", type=int, metavar="MONTHS", help="observed this long, or died sooner")
    add("--horizon", type=int, metavar="MONTHS", help="use only this first stretch of a history")
    add("--landmark", type=int, metavar="MONTHS", help="cluster before this, count outcomes after")


def add_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "treatments",
        type=Path,
        metavar="TREATMENTS",
        help="a table, or a folder or zip of OMOP tables",
    )
    parser.add_argument(
        "--patients", type=Path, metavar="FILE", help="a table with one row for each patient"
    )
    add = parser.add_argument_group("reading, where it is not recognised").add_argument
    add("--layout", choices=CHOICES["layout"], help="what a row of TREATMENTS is")
    for role in ROLES:
        add(flag(role), metavar="COLUMN", help=f"the column of the {role.replace('_', ' ')}")
    add("--step-columns", metavar="FIRST:LAST", help="the steps of the wide layout")
    add("--split", metavar="TEXT", help="what separates treatments in one cell (>)")
    add("--sheet", metavar="NAME", help="the sheet, or the file in a zip, of TREATMENTS")
    add("--patients-sheet", metavar="NAME", help="likewise for --patients")
    add(
        "--date-order", choices=CHOICES["date_order"], help="if 03/02/2019 could be read either way"
    )
    add(
        "--decimal",
        choices=CHOICES["decimal"],
        help="the decimal mark, if 1,234 could be read either way",
    )
    add("--encoding", metavar="NAME", help="of text files that are not Unicode")
    add("--status", metavar="COLUMN", help="marks a treatment as ongoing, cancelled or not given")
    add("--treatment-fallback", metavar="COLUMN", help="names the treatment where that is blank")
    add("--time-unit", choices=CHOICES["time_unit"], help="times count these from a patient's zero")
    add("--date-origin", metavar="1900|1960|1970|DATE", help="dates are numbers of days from this")
    add("--stop-day", choices=CHOICES["stop_day"], help="whether a stop's own day is covered")
    add("--follow-up-end", metavar="COLUMN", help="the patients' column of the last day followed")
    add("--death", metavar="COLUMN", help="the patients' column of deaths: a time, or yes and no")


def _window(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def name_list(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _pair(text: str) -> tuple[str, str]:
    column, _, level = text.partition("=")
    if not column.strip() or not level.strip():
        raise argparse.ArgumentTypeError("write it as COLUMN=LEVEL, such as sex=Male")
    return column.strip(), level.strip()
