"""The `pathmix` command. Only the dashboard's own commands import Streamlit."""

import argparse
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

import mmmcore
from dashboard.arguments import build_parser, cohort_choices
from mmmcore.analysis.reporting.display import NO_ADVICE
from mmmcore.analysis.reporting.results import stale_files, write_simulation
from mmmcore.analysis.reporting.spreadsheets import csv_bytes
from mmmcore.analysis.storage.files import check_folder
from mmmcore.evidence.coefficients import check_reference
from mmmcore.evidence.heldout import check_folds
from mmmcore.evidence.resampling import check_resamples
from mmmcore.evidence.selection import check_range
from mmmcore.execution.compiled import is_compiled
from mmmcore.models.chain.fitting.methods import check_effort, check_request

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    try:
        args = build_parser().parse_args(argv)
        _COMMANDS[args.command](args)
    except mmmcore.InputError as fault:
        _say(f"pathmix: error: {fault}")
        return 2
    except MemoryError:
        _say(
            "pathmix: error: memory ran out. Use fewer patients or workers, or make more memory available."
        )
        return 2
    except KeyboardInterrupt:
        _say("pathmix: stopped.")
        return _INTERRUPTED
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def console() -> None:
    """The installed command. Python itself would wait, before leaving, for any thread that is still compiling."""
    status = main()
    if status == _INTERRUPTED or "streamlit" in sys.modules:
        os._exit(status)
    sys.exit(status)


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
    from dashboard.hosting.site import Site
    from dashboard.launch import serve

    opened = mmmcore.open_analysis(args.analysis) if args.command == "open" else None
    site = Site(opened=opened, read_only=opened is not None and args.read_only)
    serve(site, args.port, open_browser=not args.no_browser)


def _serve(args: argparse.Namespace) -> None:
    from dashboard.hosting.site import shared_site
    from dashboard.launch import serve

    with _runner(args) as runner:
        serve(shared_site(args.host, args.config, args.data, runner), args.port, open_browser=False)


@contextmanager
def _runner(args: argparse.Namespace) -> Iterator[mmmcore.Runner]:
    runner = mmmcore.Runner(workers=args.workers, progress=_Progress(), memory=args.max_memory)
    if args.scheduler is None:
        yield runner
        return
    with mmmcore.DaskExecutor(args.scheduler) as executor:
        yield replace(runner, executor=executor)


def _load(args: argparse.Namespace) -> mmmcore.Cohort:
    return mmmcore.load_cohort(args.treatments, args.patients, args.events, **cohort_choices(args))


def _print_table(table: pd.DataFrame) -> None:
    sys.stdout.buffer.write(csv_bytes(table))
    sys.stdout.buffer.flush()


def _sequences(args: argparse.Namespace) -> None:
    cohort = _load(args)
    _say(cohort.ledger)
    _print_table(cohort.sequences())


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    """Checked before anything long is started."""
    check_folder(args.out)
    if args.bootstrap:
        check_resamples(args.bootstrap)
    check_effort(args.searches, args.effort)
    return {name: getattr(args, name) for name in ("method", "seed", "ridge", "searches", "effort")}


def _fit(args: argparse.Namespace) -> None:
    settings = _settings(args)
    with _runner(args) as runner:
        cohort = _load(args)
        check_request(cohort, args.clusters, args.method, args.seed, args.ridge)
        check_reference(args.reference_cluster, args.clusters)
        if args.held_out:
            check_folds(cohort, args.clusters + 1)
        _announce(cohort)
        fit = mmmcore.fit(cohort, args.clusters, runner=runner, **settings)
        analysis = mmmcore.Analysis.of(fit).with_reference(args.reference_cluster)
        _finish(analysis.with_held_out(runner=runner) if args.held_out else analysis, args, runner)


def _select(args: argparse.Namespace) -> None:
    settings, so_far = _settings(args), list[mmmcore.Selection]()
    with _runner(args) as runner:
        cohort = _load(args)
        check_range(cohort, args.clusters, args.method, args.seed, args.ridge)
        _announce(cohort)
        try:
            selection = mmmcore.select(
                cohort, args.clusters, runner=runner, on_count=so_far.append, **settings
            )
            _say(" ".join([selection.reason, *selection.warnings]))
            _finish(mmmcore.Analysis.of(selection), args, runner)
        except KeyboardInterrupt:
            if so_far:
                _say(
                    f"Keeping the counts that had finished, up to {max(so_far[-1].fits)}. Ctrl-C again drops them."
                )
                mmmcore.write_results(mmmcore.Analysis.unchecked(so_far[-1]), args.out)
            raise


def _announce(cohort: mmmcore.Cohort) -> None:
    _say(cohort.ledger)
    if not is_compiled():
        _say(
            "The first fit after installing compiles the inner loops, which takes about half a minute."
        )


def _finish(analysis: mmmcore.Analysis, args: argparse.Namespace, runner: mmmcore.Runner) -> None:
    if args.bootstrap:
        analysis = analysis.with_bootstrap(args.bootstrap, runner=runner)
    mmmcore.write_results(analysis, args.out)
    fit = analysis.fit
    _say(
        f"Log-likelihood {fit.log_likelihood:.2f}; {fit.n_agreeing} of {len(fit.searches)} searches agreed."
    )
    if analysis.bootstrap is not None:
        _say(f"{analysis.bootstrap.summary} {analysis.bootstrap.agreement}")
    for warning in dict.fromkeys([*fit.warnings, *analysis.verdict.cautions]):
        _say(f"Warning: {warning}")
    if stale := stale_files(analysis, args.out):
        _say(
            f"Warning: {', '.join(stale)} in {args.out} came from an earlier run, and may not match this one."
        )
    _say(f"Verdict: {analysis.verdict}")
    if analysis.verdict.level == "not checked":
        _say(
            f"For a full verdict, add{' --held-out' * (analysis.held_out is None)} --bootstrap 200."
        )


def _assign(args: argparse.Namespace) -> None:
    table = mmmcore.assign(
        args.model, args.treatments, args.patients, on_ledger=_say, **cohort_choices(args)
    )
    noted = table.loc[table["note"] != "", "note"].value_counts()
    for note, size in noted.head(20).items():
        _say(f"Patients: {size:,}. {note}")
    _say(
        f"Placed {table['cluster'].count():,} of {len(table):,} patients; see the column 'note'. {NO_ADVICE}"
    )
    _print_table(table)


def _report(args: argparse.Namespace) -> None:
    if args.out.resolve() == args.analysis.resolve():
        raise mmmcore.InputError(
            f"--out is {args.out}, the analysis itself. Give the report a name of its own."
        )
    mmmcore.write_report(mmmcore.open_analysis(args.analysis), args.out, min_cell=args.min_cell)
    _say(f"Wrote {args.out}.")


def _simulate(args: argparse.Namespace) -> None:
    check_folder(args.out)
    write_simulation(
        mmmcore.simulate(mmmcore.paper_design(args.seed), args.size, seed=args.seed), args.out
    )
    _say(f"Wrote {args.size:,} simulated patients to {args.out}.")


_COMMANDS = {
    None: _dashboard,
    "open": _dashboard,
    "serve": _serve,
    "sequences": _sequences,
    "fit": _fit,
    "select": _select,
    "assign": _assign,
    "report": _report,
    "simulate": _simulate,
}
