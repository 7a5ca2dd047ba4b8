"""The commands that repeat an analysis."""

import shlex
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import PurePath

from mmmcore.analysis.analysing import RESAMPLES
from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.asked_outcomes import outside_membership
from mmmcore.analysis.recommendation import recommendation
from mmmcore.analysis.request import Request
from mmmcore.choices import DEFAULT_FAMILY
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.options import CohortOptions, flag
from mmmcore.evidence.typology_selection import TypologySelection
from mmmcore.models.registry import has_likelihood
from mmmcore.models.settings import FitSettings

DRUG_MAP = "drug_map.csv"  # what the command calls a map that came from no file
_NO_COMMAND = (
    "# No command repeats this analysis: its patients were chosen by a filter that --keep cannot\n"
    "# state, such as their cluster in an earlier fit. Save the analysis to keep it."
)


def command(analysis: Analysis) -> str:
    """The commands that repeat an analysis, for a POSIX shell in the folder of the input files.

    Returns:
        A `pathmix fit` line, after a `pathmix select` line if counts were compared. After
        `analyse`, its line comes first, and stands alone while its own result is on show.
        Where patients were chosen in a way that no option states, a comment says so instead.

    Example:
        >>> print(mmmcore.command(analysis))
    """
    if analysis.cohort.picks:
        return _NO_COMMAND
    lines = []
    if analysis.request is not None:
        lines.append(_analyse_line(analysis, analysis.request))
    if not _is_as_analysed(analysis):
        lines += _fit_lines(analysis)
    return "\n".join(shlex.join(["pathmix", *line]) for line in lines)


def _is_as_analysed(analysis: Analysis) -> bool:
    """Whether `pathmix analyse` would write the very result that is on show."""
    if analysis.request is None or analysis.reference != 1:
        return False
    expected = None if analysis.fit.n_clusters == 1 else RESAMPLES
    n_resamples = None if analysis.bootstrap is None else analysis.bootstrap.n_resamples
    return n_resamples == expected and recommendation(analysis).key == analysis.fit.key


def _analyse_line(analysis: Analysis, request: Request) -> list[str]:
    cohort = analysis.cohort
    words = ["analyse", *_cohort_words(cohort)]
    if cohort.step_dates is not None and not cohort.options.calendar:
        words.append("--no-calendar")
    words += _outcome_words(analysis, has_mixture=True)
    words += _pair("clusters", _counts(list(request.counts)))
    return [*words, *_pair("seed", request.seed), "--out", "analysis"]


def _fit_lines(analysis: Analysis) -> list[list[str]]:
    fit = analysis.fit
    cohort_words = _cohort_words(analysis.cohort)
    cohort_words += _outcome_words(analysis, has_mixture=has_likelihood(fit.family))
    lines = []
    selection = analysis.selection
    if isinstance(selection, TypologySelection):
        words = _fit_words(fit.family, _counts(selection.compared), fit.settings)
        if selection.bootstraps:
            words += _pair("bootstrap", selection.n_resamples)
        lines.append(["select", *cohort_words, *words, "--out", "selection"])
    elif selection is not None:
        held = selection.held_out
        settings = selection.fits[selection.compared[-1]].settings
        settings = replace(settings, seed=held.seed, ridge=held.ridge)
        words = _fit_words(fit.family, _counts(selection.compared), settings)
        lines.append(["select", *cohort_words, *words, "--out", "selection"])

    words = _fit_words(fit.family, str(fit.n_clusters), fit.settings)
    if analysis.fit_held_out is not None and fit.n_clusters in analysis.fit_held_out.scores:
        words.append("--held-out")
    if analysis.bootstrap is not None:
        words += _pair("bootstrap", analysis.bootstrap.n_resamples)
    if analysis.reference != 1:
        words += _pair("reference_cluster", analysis.reference)
    lines.append(["fit", *cohort_words, *words, "--out", "results"])
    return lines


def _outcome_words(analysis: Analysis, *, has_mixture: bool) -> list[str]:
    words = []
    for outcome in analysis.outcomes:
        words += _pair("outcome", outcome)
    if analysis.adjust:
        words += _pair("adjust", _option_values("adjust", analysis.adjust)[0])
    if has_mixture and outside_membership(analysis.cohort.options.covariates, analysis.adjust):
        words.append("--adjust-ratios-only")
    return words


def _counts(counts: list[int]) -> str:
    """As `select --clusters` reads them. A lone number there would mean "up to"."""
    if counts == list(range(counts[0], counts[-1] + 1)):
        return f"{counts[0]}-{counts[-1]}"
    return ",".join(map(str, counts))


def _pair(name: str, value: object) -> list[str]:
    if str(value).startswith("-"):
        return [f"{flag(name)}={value}"]
    return [flag(name), str(value)]


def _cohort_words(cohort: Cohort) -> list[str]:
    files = {role: PurePath(name).name for role, name in cohort.files.items()}
    treatments = files.pop("treatments")
    words = [f"./{treatments}" if treatments.startswith("-") else treatments]
    for role, name in files.items():
        words += _pair(role, name)
    defaults = CohortOptions()
    for option in fields(CohortOptions):
        name = option.name
        value = getattr(cohort.options, name)
        if name in files or value == getattr(defaults, name):
            continue
        if value is True:
            words.append(flag(name))
            continue
        for text in _option_values(name, value):
            words += _pair(name, text)
    return words


def _option_values(name: str, value: object) -> list[object]:
    """What follows the flag, each time that it is given."""
    if isinstance(value, Mapping):
        if name == "drugs":
            return [DRUG_MAP]
        return [f"{column}={level}" for column, level in value.items()]
    if isinstance(value, tuple):
        if name == "keep":
            return list(value)
        # Column names match without their punctuation.
        return [",".join(each.replace(",", " ") for each in value)]
    return ["none" if value is None else value]


def _fit_words(family: str, clusters: str, settings: FitSettings) -> list[str]:
    """The method and the seed are always given, so that the line reads well in a paper."""
    words = _pair("clusters", clusters)
    if family != DEFAULT_FAMILY:
        words += _pair("model", family)
    shown = {"method": settings.method, "seed": settings.seed, **settings.unusual()}
    for name, value in shown.items():
        words += _pair(name, value)
    return words
