"""`pathmix analyse`: the whole job, with no tuning."""

import argparse
from collections.abc import Callable
from pathlib import Path

import mmmcore
from dashboard.arguments import cohort_choices
from mmmcore.analysis.recommendation import models_table
from mmmcore.analysis.reporting import display
from mmmcore.analysis.reporting.report import report_bytes
from mmmcore.analysis.reporting.results import result_files, stale_files
from mmmcore.analysis.storage.files import write_files

_REPORT = "report.html"

_Say = Callable[[object], None]


def load(args: argparse.Namespace) -> mmmcore.Cohort:
    """The cohort, in calendar steps if it has dates and the options do not say otherwise."""
    files = (args.treatments, args.patients, args.events)
    choices = cohort_choices(args)
    if args.calendar and args.no_calendar:
        raise mmmcore.InputError("--calendar and --no-calendar were both given. Give only one.")
    has_no_window = isinstance(args.window, str) and args.window.lower() == "none"
    if args.calendar or args.no_calendar or has_no_window:
        return mmmcore.load_cohort(*files, **choices)
    try:
        cohort = mmmcore.load_cohort(*files, **choices, calendar=True)
    except mmmcore.InputError as fault:
        if fault.option != "calendar":
            raise
        return mmmcore.load_cohort(*files, **choices)  # the file has no dates
    if args.gaps == "skip":
        raise mmmcore.InputError(
            "--gaps skip applies to the paper's windows, and analyse makes calendar steps, in "
            "which untreated time is a state. Add --no-calendar, or leave out --gaps."
        )
    return cohort


def run(
    cohort: mmmcore.Cohort, args: argparse.Namespace, runner: mmmcore.Runner, say: _Say
) -> None:
    """Analyse, write the files and tell the result. Ctrl-C keeps what had finished."""
    latest: list[mmmcore.Analysis] = []

    def keep(analysis: mmmcore.Analysis) -> None:
        latest[:] = [analysis]

    try:
        analysis = mmmcore.analyse(
            cohort, args.clusters, seed=args.seed, calendar=False, runner=runner, on_result=keep
        )
        _write(analysis, args.out)
    except KeyboardInterrupt:
        if latest:
            say(f"Keeping the results that had finished, in {args.out}. Ctrl-C again drops them.")
            _write(latest[0], args.out)
        raise
    _tell(analysis, args.out, say)


def _write(analysis: mmmcore.Analysis, folder: Path) -> None:
    write_files(folder, {**result_files(analysis), _REPORT: report_bytes(analysis)})


def _tell(analysis: mmmcore.Analysis, folder: Path, say: _Say) -> None:
    say(f"\n{display.models(models_table(analysis)).to_string(index=False)}\n")
    say(mmmcore.recommendation(analysis).sentence)
    n_patients = analysis.cohort.n_patients
    for each in analysis.clusters():
        say(f"  {each.cluster}. {each.name} ({each.size:,} of {n_patients:,} patients)")
    verdict = analysis.verdict
    say(f"Verdict: {verdict}")
    for warning in dict.fromkeys([*analysis.fit.warnings, *verdict.cautions]):
        say(f"Warning: {warning}")
    if stale := stale_files(analysis, folder):
        say(
            f"Warning: {', '.join(stale)} in {folder} came from an earlier run, "
            "and may not match this one."
        )
    say(f"Wrote the results to {folder}. Start with {_REPORT}.")
