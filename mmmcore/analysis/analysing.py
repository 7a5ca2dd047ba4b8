"""`analyse`: every family with its evidence, in the order that gives results soonest."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.asked_outcomes import as_names, membership_options
from mmmcore.analysis.early_fits import fitting_early
from mmmcore.analysis.recommendation import recommendation
from mmmcore.analysis.refitting import compare_counts
from mmmcore.analysis.request import Request
from mmmcore.analysis.standings import MixtureStanding, memory_wins, typology_counts
from mmmcore.choices import CHAIN, DISTANCE, HISTORY
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.recut import can_recut, recut
from mmmcore.errors import InputError
from mmmcore.evidence.findings import STABLE
from mmmcore.evidence.heldout import patients_needed
from mmmcore.evidence.resampling import bootstrap, falls_short
from mmmcore.evidence.selection import AnySelection, ReadyFit, checked_keys
from mmmcore.execution.overlap import spare_core
from mmmcore.execution.runner import Runner
from mmmcore.models.fitted import Fitted
from mmmcore.models.settings import DEFAULT_SEED, FitSettings, clusters_in_words

RESAMPLES = 200  # for a result that may be recommended
FEW_RESAMPLES = 50  # for one that cannot be, and only needs a verdict
_COMPARING_SHARE = 0.7  # of a family's progress; its other evidence has the rest
# Where the whole progress stands after each family.
_TYPOLOGY_DONE = 0.2
_HISTORY_DONE = 0.55


def analyse(
    cohort: Cohort | Analysis,
    counts: Iterable[int] = range(1, 7),
    *,
    seed: int = DEFAULT_SEED,
    calendar: bool = True,
    outcomes: str | Iterable[str] = (),
    adjust: str | Iterable[str] = (),
    runner: Runner | None = None,
    on_result: Callable[[Analysis], object] | None = None,
) -> Analysis:
    """Fit every family, gather its evidence, and show the result that can be believed.

    Args:
        cohort: from `load_cohort`, with at least 10 patients. Or an `Analysis` to continue: its
            cohort is taken as it is, and its work is kept and not redone.
        counts: the numbers of clusters to compare. One is always among them.
        seed: one seed gives one result, on any number of workers.
        calendar: a cohort that was cut into the paper's windows is cut again into calendar steps,
            as by `recut(cohort, calendar=True)`. False keeps the windows. A cohort without
            dates, or with `window="none"`, is never cut again.
        outcomes, adjust: as for `Analysis.with_outcomes`; the cohort needs a `landmark`. The
            columns of `adjust` join its covariates, unless an `Analysis` is continued.
        runner: for progress, cancelling and workers.
        on_result: gets the analysis so far after each step, so that a cancelled run loses none.

    Returns:
        An `Analysis` that holds every fit and shows the recommended one.

    Example:
        >>> analysis = mmmcore.analyse(cohort)
        >>> print(mmmcore.recommendation(analysis).sentence, analysis.verdict)
        >>> mmmcore.write_results(analysis, "results")
    """
    outcomes = as_names(outcomes)
    adjust = as_names(adjust)
    analysis = cohort if isinstance(cohort, Analysis) else Analysis(cohort)
    if outcomes or adjust:
        analysis = analysis.with_outcomes(outcomes, adjust)
    if isinstance(cohort, Cohort):
        analysis = replace(analysis, cohort=_prepared(cohort, calendar, adjust))
    request = checked_request(analysis.cohort, counts, seed)
    runner = runner or Runner()
    work = _Work(replace(analysis, request=request), request, on_result)
    chains = [request.key(CHAIN, count) for count in request.counts]
    missing = [key for key in chains if key not in analysis.entries]
    with fitting_early(analysis.cohort, missing, runner) as early:
        _gather_typology(work, runner.part(0, _TYPOLOGY_DONE, "Similar histories. "))
        with_memory = runner.part(_TYPOLOGY_DONE, _HISTORY_DONE, "Model with memory. ")
        _gather_mixture(work, HISTORY, with_memory)
        chain = runner.part(_HISTORY_DONE, 1, "The paper's chain. ")
        _gather_mixture(work, CHAIN, chain, early.take)
    recommended = recommendation(work.analysis).key
    assert recommended is not None
    work.keep(work.analysis.with_shown(recommended))
    return work.analysis


def checked_request(cohort: Cohort, counts: Iterable[int], seed: int) -> Request:
    """Refuses a request that cannot be met, before any long work."""
    needed = patients_needed(1)
    if cohort.n_patients < needed:
        raise InputError(
            f"Telling clusters from chance needs at least {needed} patients, and there are "
            f"{cohort.n_patients}. Use a larger cohort, or fit one cluster to describe these."
        )
    settings = FitSettings(seed=seed)
    asked = {key.n_clusters for key in checked_keys(cohort, CHAIN, counts, settings)}
    if asked == {1}:
        raise InputError(
            "--clusters is 1, which leaves nothing to compare. Give a range, such as 1-6."
        )
    return Request(counts=tuple(sorted({1, *asked})), seed=settings.seed)


def _prepared(cohort: Cohort, calendar: bool, adjust: tuple[str, ...]) -> Cohort:
    """In calendar steps if it has dates, and with the adjusted columns among its covariates."""
    changed = membership_options(cohort.options.covariates, adjust)
    is_dated = cohort.step_dates is not None
    in_windows = cohort.options.window is not None and not cohort.options.calendar
    if calendar and is_dated and in_windows:
        changed["calendar"] = True
    if changed and can_recut(cohort):
        return recut(cohort, **changed)
    return cohort


@dataclass
class _Work:
    """The analysis so far, and who hears of each step."""

    analysis: Analysis
    request: Request
    on_result: Callable[[Analysis], object] | None

    def keep(self, analysis: Analysis) -> None:
        self.analysis = analysis
        if self.on_result is not None:
            self.on_result(analysis)

    def standing(self, family: str) -> MixtureStanding:
        found = MixtureStanding.of(self.analysis, self.request, family)
        assert found is not None
        return found


def _gather_typology(work: _Work, runner: Runner) -> None:
    """Resample each count, and compare the groups with those of one population."""
    counts = typology_counts(work.analysis.cohort, work.request)
    if not counts:
        return
    selection = compare_counts(
        work.analysis,
        counts,
        work.request.settings,
        runner.part(0, _COMPARING_SHARE),
        on_count=lambda so_far: work.keep(work.analysis.with_selection(so_far)),
        family=DISTANCE,
    )
    shown = work.analysis.with_shown(work.request.key(DISTANCE, selection.suggested))
    work.keep(shown.with_one_population(runner=runner.part(_COMPARING_SHARE, 1)))


def _gather_mixture(
    work: _Work, family: str, runner: Runner, ready: ReadyFit | None = None
) -> None:
    """Compare its counts, and resample from the suggested one downward until one holds."""
    _compare_and_check(work, family, runner.part(0, _COMPARING_SHARE), ready)
    standing = work.standing(family)
    lowest = 2 if standing.contenders else max(standing.suggested, 2)
    downward = [k for k in reversed(standing.entries) if lowest <= k <= standing.suggested]
    resampling = runner.part(_COMPARING_SHARE, 1)
    for i, count in enumerate(downward):
        n_resamples = RESAMPLES if _may_win(work, family, count) else FEW_RESAMPLES
        label = f"{clusters_in_words(count).capitalize()}: "
        part = resampling.part(i / len(downward), (i + 1) / len(downward), label)
        _resample(work, family, count, n_resamples, part)
        if work.standing(family).holding == count:
            return


def _compare_and_check(work: _Work, family: str, runner: Runner, ready: ReadyFit | None) -> None:
    """A fit's checks take only one core, so they run beside its cross-validation."""
    quiet = replace(runner, progress=None)
    checking: list[Callable[[], Analysis]] = []
    with spare_core(runner) as spare:

        def begin_checks(fit: Fitted) -> None:
            checking.append(spare.begin(partial(work.analysis.with_fit, fit, runner=quiet)))

        def keep(so_far: AnySelection) -> None:
            checked = checking.pop()()
            work.keep(checked.with_selection(so_far, runner=quiet))

        compare_counts(
            work.analysis,
            work.request.counts,
            work.request.settings,
            runner,
            on_count=keep,
            family=family,
            ready=ready,
            on_fit=begin_checks,
        )


def _may_win(work: _Work, family: str, count: int) -> bool:
    """Whether it will be recommended if its clusters come back. The chain is judged last."""
    standing = work.standing(family)
    if count not in standing.contenders:
        return False
    return family == HISTORY or not memory_wins(work.standing(HISTORY), standing, count)


def _resample(work: _Work, family: str, count: int, n_resamples: int, runner: Runner) -> None:
    shown = work.analysis.with_shown(work.request.key(family, count))
    earlier = shown.bootstrap
    if earlier is not None:
        has_failed = falls_short(earlier.jaccard, earlier.n_resamples, STABLE)
        if has_failed or earlier.n_resamples >= n_resamples:
            return
    found = bootstrap(shown.fit, n_resamples, stop_below=STABLE, runner=runner)
    bootstraps = {**shown.bootstraps, count: found}
    work.keep(replace(shown, bootstraps=dict(sorted(bootstraps.items()))))
