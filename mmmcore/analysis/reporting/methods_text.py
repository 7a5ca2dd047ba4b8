"""How an analysis was made, as a paragraph for a paper."""

from importlib import import_module

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.reporting.column_words import column_in_words
from mmmcore.analysis.reporting.outcome_text import outcome_methods
from mmmcore.analysis.reporting.preparation_text import preparation_sentences
from mmmcore.analysis.reporting.rule_text import rule_sentences
from mmmcore.evidence.findings import STABLE
from mmmcore.evidence.heldout import FOLDS
from mmmcore.evidence.typology_selection import TypologySelection
from mmmcore.models.mixture import MixtureFit
from mmmcore.models.registry import family_named, likelihood_family
from mmmcore.wording import in_words


def methods_paragraph(analysis: Analysis) -> str:
    """How the cohort was prepared, and the fit on show made and checked, in words for a paper.

    Example:
        >>> print(mmmcore.methods_paragraph(analysis))
    """
    return " ".join(methods_by_subject(analysis))


def methods_by_subject(analysis: Analysis) -> list[str]:
    """The same in paragraphs: the cohort, the model, its evidence, and events and outcomes."""
    on_events = []
    if analysis.cohort.events is not None:
        on_events.append(
            "Event rates are per person-year of follow-up, with patient-level robust intervals. "
            "They describe the same years as formed the clusters."
        )
    subjects = [
        preparation_sentences(analysis.cohort),
        [*rule_sentences(analysis), *_fitting(analysis)],
        [*_evidence(analysis), *_typology_evidence(analysis)],
        [*on_events, *outcome_methods(analysis)],
    ]
    return [" ".join(sentences) for sentences in subjects if sentences]


def _fitting(analysis: Analysis) -> list[str]:
    fit = analysis.fit
    cohort = analysis.cohort
    family = family_named(fit.family)
    version = import_module("mmmcore").__version__
    found = [
        f"{family.describe(fit)} was fitted to {cohort.n_patients:,} patients and "
        f"{len(cohort.states)} treatment states with Pathmix {version}."
    ]
    found += family.methods(fit)
    if fit.n_clusters > 1 and fit.coefficients is not None and cohort.covariates:
        found.append(_membership(analysis))
        intervals = "Wald intervals from the observed information"
        if analysis.bootstrap is not None:
            n_resamples = analysis.bootstrap.n_resamples
            intervals = f"percentiles of {n_resamples} bootstrap resamples of patients"
            if family.centres_resamples:
                intervals += ", moved so that their median is the estimate"
        found.append(f"Intervals of coefficients are {intervals}.")
    if fit.n_clusters > 1 and isinstance(fit, MixtureFit):
        found.append("Patients are described by their likeliest cluster.")
    return found


def _membership(analysis: Analysis) -> str:
    covariates = []
    for each in analysis.cohort.covariates:
        name = column_in_words(each.name, analysis.column_labels)
        covariates.append(f"{name} (reference {each.levels[0]})" if each.levels else name)
    logit = f"a multinomial logit of {in_words(covariates)}"
    if isinstance(analysis.fit, MixtureFit):
        return f"Membership followed {logit}."
    return f"Covariates took no part in the grouping. The groups were then described by {logit}."


def _evidence(analysis: Analysis) -> list[str]:
    found = []
    if (held := analysis.held_out) is not None:
        counts = ", ".join(map(str, sorted(held.scores)))
        sentence = (
            f"Numbers of clusters ({counts}) were compared by {FOLDS}-fold cross-validated "
            f"log-likelihood on {held.n_patients:,} patients (repeats: {held.repeats}), "
            f"{likelihood_family(held.family).held_out_method}"
        )
        if analysis.fit_held_out is None:
            sentence += f", under a ridge penalty of {held.ridge:g}"
        found.append(f"{sentence}.")
    if analysis.bootstrap is not None and analysis.fit.n_clusters > 1:
        found.append(
            "Stability is the mean Jaccard index over resamples refitted from fresh starts."
        )
    return found


def _typology_evidence(analysis: Analysis) -> list[str]:
    found = []
    selection = analysis.selection
    if isinstance(selection, TypologySelection) and selection.bootstraps:
        counts = ", ".join(map(str, sorted(selection.bootstraps)))
        outcome = f"{selection.recommended} groups" if selection.recommended else "no number"
        found.append(
            f"Numbers of groups ({counts}) were compared by mean silhouette width, among those "
            f"whose groups all had a Jaccard index of {STABLE} or more over "
            f"{selection.n_resamples} resamples; this suggested {outcome}."
        )
    if (compared := analysis.one_population) is not None:
        sampled = ""
        if compared.n_patients < analysis.fit.formed.sum():
            sampled = f" of a random {compared.n_patients:,} patients"
        counts = ", ".join(map(str, compared.counts))
        found.append(
            f"The silhouette{sampled} was compared with those of {len(compared.simulated)} cohorts "
            "of the same size, horizon and missing steps, simulated from a one-cluster semi-Markov "
            "model with a random pace for each patient (after Studer 2021). The p-value allows for "
            f"the choice among numbers of groups ({counts}), "
            "by the largest standardised silhouette."
        )
    return found
