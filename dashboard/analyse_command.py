"""`pathmix analyse`: the whole job, with no tuning."""

import argparse
from collections.abc import Callable
from pathlib import Path

import mmmcore
from dashboard import outcome_options
from mmmcore.analysis.recommendation import models_table
from mmmcore.analysis.reporting import display
from mmmcore.analysis.reporting.outcome_text import outcome_lines
from mmmcore.analysis.reporting.report import report_bytes
from mmmcore.analysis.reporting.results import result_files, stale_files
from mmmcore.analysis.storage.files import write_files

_REPORT = "report.html"

_Say = Callable[[object], None]


def load(args: argparse.Namespace) -> mmmcore.Cohort:
    """The cohort, in calendar steps if it has dates and the options do not say otherwise."""
    choices = outcome_options.choices_with_adjusted(args)
    if args.calendar and args.no_calendar:
        raise mmmcore.InputError("--calendar and --no-calendar were both given. Give only one.")
    has_no_window = isinstance(args.window, str) and args.window.lower() == "none"
    if args.calendar or args.no_calendar or has_no_window:
        return outcome_options.load(args, choices)
    try:
        cohort = outcome_options.load(args, {**choices, "calendar": True})
    except mmmcore.InputError as fault:
        if fault.option != "calendar":
            raise
        return outcome_options.load(args, choices)  # the file has no dates
    if args.gaps == "skip":
        raise mmmcore.InputError(
            "--gaps skip applies to the paper's windows, and analyse makes calendar steps, in "
            "which untreated time is a state. Add --no-calendar, or leave out --gaps."
        )
    return cohort


def run(
    unfitted: mmmcore.Analysis, args: argparse.Namespace, runner: mmmcore.Runner, say: _Say
) -> None:
    """Analyse, write the files and tell the result. Ctrl-C keeps what had finished."""
    latest: list[mmmcore.Analysis] = []

    def keep(analysis: mmmcore.Analysis) -> None:
        latest[:] = [analysis]

    try:
        analysis = mmmcore.analyse(
            unfitted, args.clusters, seed=args.seed, runner=runner, on_result=keep
        )
        analysis.outcome_results(runner=runner)  # now, so that the files find them done
        _write(analysis, args.out)
    except KeyboardInterrupt:
        if latest:
            say(f"Keeping the results that had finished, in {args.out}. Ctrl-C again drops them.")
            _write(latest[0].with_outcomes(()), args.out)  # correcting ratios takes refits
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
    for line in outcome_lines(analysis):
        say(line)
    if stale := stale_files(analysis, folder):
        say(
            f"Warning: {', '.join(stale)} in {folder} came from an earlier run, "
            "and may not match this one."
        )
    say(f"Wrote the results to {folder}. Start with {_REPORT}.")
