"""The `pathmix` command. Only the dashboard's own commands import Streamlit."""

import argparse
import os
import sys
import time
from collections.abc import Sequence

import pandas as pd

import mmmcore
from dashboard.arguments import build_parser, cohort_choices
from mmmcore.analysis.export import write_simulation
from mmmcore.analysis.files import check_folder
from mmmcore.analysis.spreadsheets import csv_bytes
from mmmcore.fitting.methods import check_request


def main(argv: Sequence[str] | None = None) -> int:
    try:
        args = build_parser().parse_args(argv)
        {None: _dashboard, "sequences": _sequences, "fit": _fit, "simulate": _simulate}[args.command](args)
    except mmmcore.InputError as fault:
        _say(f"pathmix: error: {fault}")
        return 2
    except KeyboardInterrupt:
        _say("pathmix: stopped.")
        return 130
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _say(text: object) -> None:
    print("\r\033[K" * sys.stderr.isatty() + str(text), file=sys.stderr, flush=True)


class _Progress:
    """One line that rewrites itself on a terminal; elsewhere, a line every two seconds at most."""

    def __init__(self) -> None:
        self._last = -float("inf")

    def __call__(self, fraction: float, text: str) -> None:
        if sys.stderr.isatty():
            print(f"\r\033[K{fraction:4.0%} {text}", end="", file=sys.stderr, flush=True)
        elif time.monotonic() > self._last + 2:
            self._last = time.monotonic()
            _say(f"{fraction:4.0%} {text}")


def _dashboard(args: argparse.Namespace) -> None:
    from dashboard.launch import serve

    serve(args.port, open_browser=not args.no_browser)


def _load(args: argparse.Namespace) -> mmmcore.Cohort:
    return mmmcore.load_cohort(args.treatments, args.patients, args.events, **cohort_choices(args))


def _print_table(table: pd.DataFrame) -> None:
    sys.stdout.buffer.write(csv_bytes(table))
    sys.stdout.buffer.flush()


def _sequences(args: argparse.Namespace) -> None:
    cohort = _load(args)
    _say(cohort.ledger)
    _print_table(cohort.sequences())


def _fit(args: argparse.Namespace) -> None:
    check_folder(args.out)
    runner = mmmcore.Runner(workers=args.workers, progress=_Progress())
    cohort = _load(args)
    check_request(cohort, args.clusters, args.method, args.seed, 0.0)
    _say(cohort.ledger)
    settings = {name: getattr(args, name) for name in ("method", "seed", "searches", "effort")}
    fit = mmmcore.fit(cohort, args.clusters, runner=runner, **settings)
    mmmcore.write_results(fit, args.out)
    _say(f"Log-likelihood {fit.log_likelihood:.2f}; {fit.n_agreeing} of {len(fit.searches)} searches agreed.")
    for warning in fit.warnings:
        _say(f"Warning: {warning}")


def _simulate(args: argparse.Namespace) -> None:
    check_folder(args.out)
    write_simulation(mmmcore.simulate(mmmcore.paper_design(args.seed), args.size, seed=args.seed), args.out)
    _say(f"Wrote {args.size:,} simulated patients to {args.out}.")
