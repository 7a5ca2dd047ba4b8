"""The long work that pages start. Each job merges its result into the analysis as it then is."""

from dashboard.hosting.workspaces import Workspace
from dashboard.widgets import start_job
from mmmcore import Analysis, Runner, analyse
from mmmcore.analysis.refitting import compare_counts, fit_for, refit_with
from mmmcore.choices import DEFAULT_FAMILY
from mmmcore.evidence.selection import AnySelection
from mmmcore.models.registry import has_likelihood
from mmmcore.models.settings import FitKey, FitSettings
from mmmcore.models.typology import TypologyFit

_BEFORE_BOOTSTRAP = 0.3  # where a check's progress stands when the bootstrap begins


def start_analysis(space: Workspace, analysis: Analysis, largest: int, seed: int) -> None:
    """Each result goes on show as it arrives, until the user picks one themselves."""
    deliver = space.updater(analysis.cohort, "finding the clusters")
    put_on_show = _key_on_show(analysis)

    def merged(now: Analysis, so_far: Analysis) -> Analysis:
        nonlocal put_on_show
        joined = now.with_work_of(so_far)
        if now.chosen is not None and now.fit.key != put_on_show:
            return joined.with_shown(now.fit.key)
        put_on_show = _key_on_show(joined)
        return joined

    def keep(so_far: Analysis) -> None:
        deliver(lambda now: merged(now, so_far))

    def work(runner: Runner) -> None:
        analyse(analysis, range(1, largest + 1), seed=seed, runner=runner, on_result=keep)

    start_job(space, "Finding clusters", work)


def _key_on_show(analysis: Analysis) -> FitKey | None:
    return None if analysis.chosen is None else analysis.fit.key


def start_fit(
    space: Workspace, analysis: Analysis, count: int, settings: FitSettings, family: str
) -> None:
    def work(runner: Runner) -> None:
        fit = fit_for(analysis, count, settings, runner, family)
        space.update(analysis.cohort, lambda now: now.with_fit(fit), "the fit")

    start_job(space, "Fitting", work)


def start_comparison(
    space: Workspace, analysis: Analysis, largest: int, settings: FitSettings, family: str
) -> None:
    deliver = space.updater(analysis.cohort, "the comparison")

    def keep(selection: AnySelection) -> None:
        deliver(lambda now: now.with_selection(selection))

    def work(runner: Runner) -> None:
        compare_counts(analysis, range(1, largest + 1), settings, runner, keep, family)

    start_job(space, "Comparing", work)


def check_goes_down(analysis: Analysis) -> bool:
    """Whether a check goes on to fewer clusters, until they come back on resampling.

    It does not for the chain, as in `pathmix select`, nor for a count that the user picked.
    """
    selection = analysis.selection
    if selection is None or analysis.fit.family == DEFAULT_FAMILY or analysis.fit_held_out is None:
        return False
    on_offer = analysis.chosen in (selection.suggested, analysis.recommended)
    return on_offer and selection.suggested > selection.compared[0]


def start_check(space: Workspace, analysis: Analysis, n_resamples: int) -> None:
    deliver = space.updater(analysis.cohort, "the check")

    def work(runner: Runner) -> None:
        scored = analysis
        if has_likelihood(analysis.fit.family):
            scored = analysis.with_held_out(runner=runner.part(0, _BEFORE_BOOTSTRAP))
        elif isinstance(analysis.fit, TypologyFit):
            scored = analysis.with_one_population(runner=runner.part(0, _BEFORE_BOOTSTRAP))
        deliver(lambda now: now.with_work_of(scored))
        runner = runner.part(_BEFORE_BOOTSTRAP, 1)
        if check_goes_down(analysis):
            resampled = scored.with_recommended(n_resamples, runner=runner)
        else:
            resampled = analysis.with_bootstrap(n_resamples, runner=runner)
        deliver(lambda now: now.with_work_of(resampled))

    start_job(space, "Checking", work)


def start_one_population(space: Workspace, analysis: Analysis) -> None:
    def work(runner: Runner) -> None:
        compared = analysis.with_one_population(runner=runner)
        space.update(analysis.cohort, lambda now: now.with_work_of(compared), "the check")

    start_job(space, "Checking", work)


def start_ridge_refit(space: Workspace, analysis: Analysis, ridge: float) -> None:
    def work(runner: Runner) -> None:
        refitted = refit_with(analysis, runner, ridge=ridge)
        space.update(analysis.cohort, lambda now: now.with_work_of(refitted), "the ridge refit")

    start_job(space, "Refitting", work)
