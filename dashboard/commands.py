"""What each `pathmix` command does. Only the dashboard's own commands import Streamlit."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import pandas as pd
import pyarrow as pa

import mmmcore
from dashboard import analyse_command, outcome_options
from dashboard.cohort_arguments import cohort_choices
from dashboard.terminal import Progress, say
from mmmcore.analysis.analysing import checked_request
from mmmcore.analysis.reporting.display import NO_ADVICE
from mmmcore.analysis.reporting.distance_file import write_distances
from mmmcore.analysis.reporting.exhibits import what_is_hidden
from mmmcore.analysis.reporting.figure_files import figure_files
from mmmcore.analysis.reporting.outcome_text import outcome_lines
from mmmcore.analysis.reporting.results import report_steps, stale_files, write_simulation
from mmmcore.analysis.reporting.spreadsheets import csv_bytes
from mmmcore.analysis.storage.files import check_file, check_folder, write_files
from mmmcore.choices import DEFAULT_FAMILY
from mmmcore.evidence.coefficients import check_reference
from mmmcore.evidence.heldout import check_folds, patients_needed
from mmmcore.evidence.resampling import USUAL_RESAMPLES, check_resamples
from mmmcore.evidence.selection import AnySelection, checked_keys, compare
from mmmcore.evidence.verdict import COMES_BACK, NOT_CHECKED, PREDICTS
from mmmcore.execution.compiled import on_compiling
from mmmcore.execution.overlap import working_ahead
from mmmcore.execution.runner import keeping_to_cores
from mmmcore.models.distance.cost_files import cost_spec
from mmmcore.models.distance.costs import CostSpec, CostTable
from mmmcore.models.fitting import checked_key, fit_key
from mmmcore.models.registry import is_typology, likelihood_family
from mmmcore.models.settings import FitSettings
from mmmcore.summaries.courses import courses

_COMPILED_FOR = {
    "cohort": "reading dated records",
    "models/chain": "the chain",
    "models/history": "the model with memory",
    "models/distance": "distances",
    "optimize": "the search",
}


def run(args: argparse.Namespace, *, tell_of_compiling: bool) -> None:
    command = _COMMANDS[args.command]
    if not tell_of_compiling or command in (_dashboard, _serve):
        command(args)
        return
    with on_compiling(_tell_of_compiling):
        command(args)


def _tell_of_compiling(home: str) -> None:
    say(f"Compiling inner loops for {_COMPILED_FOR.get(home, home)}, as this is their first use.")


def _dashboard(args: argparse.Namespace) -> None:
    from dashboard.hosting.site import Site
    from dashboard.launch import serve

    opened = mmmcore.open_analysis(args.analysis) if args.command == "open" else None
    site = Site(opened=opened, read_only=opened is not None and args.read_only)
    serve(site, args.port, open_browser=not args.no_browser)


def _serve(args: argparse.Namespace) -> None:
    from dashboard.hosting.site import shared_site
    from dashboard.launch import serve

    with _new_runner(args) as runner:
        serve(shared_site(args.host, args.config, args.data, runner), args.port, open_browser=False)


@contextmanager
def _runner(args: argparse.Namespace) -> Iterator[mmmcore.Runner]:
    """For a command that is one job, so that its reading and writing keep to `--workers` too."""
    arrow_threads = pa.cpu_count()
    with _new_runner(args) as runner, keeping_to_cores(runner.workers):
        pa.set_cpu_count(min(arrow_threads, runner.n_workers))
        try:
            yield runner
        finally:
            pa.set_cpu_count(arrow_threads)


@contextmanager
def _new_runner(args: argparse.Namespace) -> Iterator[mmmcore.Runner]:
    runner = mmmcore.Runner(workers=args.workers, progress=Progress(), memory=args.max_memory)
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
    say(cohort.ledger)
    _print_table(cohort.sequences())


def _settings(args: argparse.Namespace) -> FitSettings:
    """Checked before anything long is started."""
    check_folder(args.out)
    if args.bootstrap:
        check_resamples(args.bootstrap)
    given = {name: getattr(args, name) for name in FitSettings().keywords()}
    given["costs"] = _costs(args)
    return FitSettings(**given)


def _costs(args: argparse.Namespace) -> CostSpec:
    costs = cost_spec(args.costs, decimal=args.decimal, encoding=args.encoding)
    if isinstance(costs, CostTable):
        say(f"By {costs.name}, inserting or deleting a step costs {costs.indel:g}.")
    return costs


def _fit(args: argparse.Namespace) -> None:
    settings = _settings(args)
    choices = outcome_options.choices_with_adjusted(args)
    with _runner(args) as runner:
        cohort = outcome_options.load(args, choices)
        unfitted = outcome_options.unfitted(cohort, args)
        key = checked_key(cohort, args.model, args.clusters, settings)
        check_reference(args.reference_cluster, args.clusters)
        if args.held_out:
            likelihood_family(args.model)
            check_folds(cohort, args.clusters + 1)
        _announce(cohort, args)
        fit = fit_key(cohort, key, runner)
        with working_ahead([partial(courses, cohort)]):  # the model's checks take only one core
            analysis = unfitted.with_fit(fit)
        analysis = analysis.with_reference(args.reference_cluster)
        if args.held_out:
            analysis = analysis.with_held_out(runner=runner)
        _finish(analysis, args, runner)


def _select(args: argparse.Namespace) -> None:
    settings = _settings(args)
    choices = outcome_options.choices_with_adjusted(args)
    so_far: list[AnySelection] = []
    with _runner(args) as runner:
        cohort = outcome_options.load(args, choices)
        unfitted = outcome_options.unfitted(cohort, args)
        keys = checked_keys(cohort, args.model, args.clusters, settings)
        _announce(cohort, args)
        try:
            selection = compare(
                cohort,
                keys,
                runner,
                n_resamples=args.bootstrap or USUAL_RESAMPLES,
                on_count=so_far.append,
            )
            say(" ".join([selection.reason, *selection.warnings]))
            analysis = unfitted.with_selection(selection)
            _finish(analysis, args, runner)
        except KeyboardInterrupt:
            if so_far:
                say(
                    f"Keeping the counts that had finished, up to {max(so_far[-1].fits)}. "
                    "Ctrl-C again drops them."
                )
                mmmcore.write_results(mmmcore.Analysis.unchecked(so_far[-1]), args.out)
            raise


def _analyse(args: argparse.Namespace) -> None:
    check_folder(args.out)
    with _runner(args) as runner:
        cohort = analyse_command.load(args)
        unfitted = outcome_options.unfitted(cohort, args)
        checked_request(cohort, args.clusters, args.seed)
        _announce(cohort, args)
        analyse_command.run(unfitted, args, runner, say)


def _announce(cohort: mmmcore.Cohort, args: argparse.Namespace) -> None:
    say(cohort.ledger)
    outcome_options.announce(args, say)


def _with_evidence(
    analysis: mmmcore.Analysis, args: argparse.Namespace, runner: mmmcore.Runner
) -> mmmcore.Analysis:
    if args.command == "select" and is_typology(args.model):
        return analysis.with_one_population(runner=runner)  # its counts are bootstrapped already
    if not args.bootstrap:
        return analysis
    # The chain's `select` has always written the suggested count, whatever its stability.
    if args.command == "select" and args.model != DEFAULT_FAMILY:
        return analysis.with_recommended(args.bootstrap, runner=runner)
    analysis = analysis.with_bootstrap(args.bootstrap, runner=runner)
    if is_typology(args.model):
        return analysis.with_one_population(runner=runner)
    return analysis


def _finish(analysis: mmmcore.Analysis, args: argparse.Namespace, runner: mmmcore.Runner) -> None:
    analysis = _with_evidence(analysis, args, runner)
    analysis.outcome_results(runner=runner)  # now, so that the files find them done
    mmmcore.write_results(analysis, args.out)
    verdict = analysis.verdict
    say(analysis.fit.summary)
    if analysis.bootstrap is not None:
        say(f"{analysis.bootstrap.summary} {analysis.bootstrap.agreement}")
    for warning in dict.fromkeys([*analysis.fit.warnings, *verdict.cautions]):
        say(f"Warning: {warning}")
    if stale := stale_files(analysis, args.out):
        say(
            f"Warning: {', '.join(stale)} in {args.out} came from an earlier run, "
            "and may not match this one."
        )
    say(f"Verdict: {verdict}")
    if verdict.level == NOT_CHECKED:
        say(_for_a_full_verdict(analysis))
    for line in outcome_lines(analysis):
        say(line)


def _for_a_full_verdict(analysis: mmmcore.Analysis) -> str:
    """Names only the options that would answer what is still open."""
    unanswered = {each.question for each in analysis.verdict.findings if each.status == NOT_CHECKED}
    needed = patients_needed(analysis.fit.n_clusters + 1)
    if PREDICTS in unanswered and analysis.cohort.n_patients < needed:
        return f"A full verdict needs a cohort of at least {needed} patients."
    remedies = {PREDICTS: "--held-out", COMES_BACK: "--bootstrap 200"}
    options = [option for question, option in remedies.items() if question in unanswered]
    return f"For a full verdict, add {' '.join(options)}."


def _distances(args: argparse.Namespace) -> None:
    check_file(args.out)
    inputs = [args.treatments, args.patients, args.events, args.costs, args.drugs]
    if os.path.realpath(args.out) in [os.path.realpath(each) for each in inputs if each]:
        raise mmmcore.InputError(
            f"--out is {args.out}, one of the inputs. Give the distances a name of their own."
        )
    costs = _costs(args)
    with _runner(args) as runner:
        cohort = _load(args)
        say(cohort.ledger)
        write_distances(cohort, costs, args.out, runner)
    if cohort.lengths.min() < cohort.lengths.max():
        say(
            f"Warning: histories have from {cohort.lengths.min():,} to {cohort.lengths.max():,} "
            "steps, and each extra step adds to a distance. To compare like with like, give "
            "--horizon and --min-follow-up."
        )
    say(f"Wrote the distances among {cohort.n_patients:,} patients to {args.out}.")


def _assign(args: argparse.Namespace) -> None:
    table = mmmcore.assign(
        args.model, args.treatments, args.patients, on_ledger=say, **cohort_choices(args)
    )
    noted = table.loc[table["note"] != "", "note"].value_counts()
    for note, size in noted.head(20).items():
        say(f"Patients: {size:,}. {note}")
    say(
        f"Placed {table['cluster'].count():,} of {len(table):,} patients; "
        f"see the column 'note'. {NO_ADVICE}"
    )
    _print_table(table)


def _report(args: argparse.Namespace) -> None:
    _check_own_name(args, "the report")
    analysis = mmmcore.open_analysis(args.analysis)
    with working_ahead(report_steps(analysis)):
        mmmcore.write_report(analysis, args.out, min_cell=args.min_cell)
    say(f"Wrote {args.out}.")


def _paper(args: argparse.Namespace) -> None:
    _check_own_name(args, "the zip")
    check_file(args.out)
    mmmcore.write_paper(mmmcore.open_analysis(args.analysis), args.out, min_cell=args.min_cell)
    say(f"Wrote {args.out}. {what_is_hidden(args.min_cell)}")


def _check_own_name(args: argparse.Namespace, what: str) -> None:
    if args.out.resolve() == args.analysis.resolve():
        raise mmmcore.InputError(
            f"--out is {args.out}, the analysis itself. Give {what} a name of its own."
        )


def _figures(args: argparse.Namespace) -> None:
    check_folder(args.out)
    formats = [each.lower() for each in args.format] or ["pdf"]
    analysis = mmmcore.open_analysis(args.analysis)
    files = figure_files(analysis, formats, args.columns, args.only or ())
    write_files(args.out, files)
    say("\n".join(f"Wrote {args.out / name}" for name in files))


def _simulate(args: argparse.Namespace) -> None:
    check_folder(args.out)
    write_simulation(
        mmmcore.simulate(mmmcore.paper_design(args.seed), args.size, seed=args.seed), args.out
    )
    say(f"Wrote {args.size:,} simulated patients to {args.out}.")


_COMMANDS = {
    None: _dashboard,
    "open": _dashboard,
    "serve": _serve,
    "sequences": _sequences,
    "analyse": _analyse,
    "fit": _fit,
    "select": _select,
    "distances": _distances,
    "assign": _assign,
    "report": _report,
    "paper": _paper,
    "figures": _figures,
    "simulate": _simulate,
}
