"""How an analysis was made: as commands that repeat it, and as a paragraph for a paper."""

import shlex
from collections.abc import Mapping
from dataclasses import fields
from importlib import import_module
from pathlib import PurePath

from mmmcore.analysis.analysis import Analysis
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.options import CohortOptions, flag
from mmmcore.evidence.heldout import FOLDS
from mmmcore.evidence.selection import clusters_in_words
from mmmcore.models.chain.result import Fit
from mmmcore.models.shrinkage import FIRM

DRUG_MAP = "drug_map.csv"  # what the command calls a map that came from no file
_METHODS = {
    "auto": "EM within searches that disturb and refit, finished with MSiCOR's moves",
    "em": "EM from random starts",
    "msicor": "MSiCOR in three stages",
}


def command(analysis: Analysis) -> str:
    """For a POSIX shell, in the folder of the input files. One line, or two if counts were compared."""
    fit, selection, held = analysis.fit, analysis.selection, analysis.held_out
    words = [*_cohort_words(analysis.cohort), *_fit_words(fit, str(fit.n_clusters))]
    words += ["--held-out"] * (held is not None and fit.n_clusters in held.scores)
    words += ["--bootstrap", str(analysis.bootstrap.n_resamples)] if analysis.bootstrap else []
    words += ["--reference-cluster", str(analysis.reference)] * (analysis.reference != 1)
    lines = [["fit", *words, "--out", "results"]]
    if selection is not None:
        counts = _fit_words(
            analysis.fits[selection.compared[-1]],
            f"{selection.compared[0]}-{selection.compared[-1]}",
        )
        lines.insert(0, ["select", *_cohort_words(analysis.cohort), *counts, "--out", "selection"])
    return "\n".join(shlex.join(["pathmix", *line]) for line in lines)


def _pair(name: str, value: object) -> list[str]:
    return [f"{flag(name)}={value}"] if str(value).startswith("-") else [flag(name), str(value)]


def _cohort_words(cohort: Cohort) -> list[str]:
    files = {role: PurePath(name).name for role, name in cohort.files.items()}
    first, defaults = files.pop("treatments"), CohortOptions()
    words = [f"./{first}" if first.startswith("-") else first]
    pairs: list[tuple[str, object]] = list(files.items())
    for name in (each.name for each in fields(CohortOptions)):
        value = getattr(cohort.options, name)
        if name == "reference":
            pairs += [(name, f"{column}={level}") for column, level in value.items()]
        elif isinstance(value, Mapping):
            pairs += [(name, DRUG_MAP)] * (name not in files)
        elif isinstance(value, tuple) and value:
            pairs.append(
                (name, ",".join(each.replace(",", " ") for each in value))
            )  # names match without punctuation
        elif value != getattr(defaults, name):
            pairs.append((name, "none" if value is None else value))
    return words + [word for pair in pairs for word in _pair(*pair)]


def _fit_words(fit: Fit, clusters: str) -> list[str]:
    words = ["--clusters", clusters, "--method", fit.method, "--seed", str(fit.seed)]
    unusual = {
        "ridge": fit.ridge or None,
        "effort": None if fit.effort == 1 else fit.effort,
        "searches": fit.max_searches,
    }
    return words + [
        word for name, value in unusual.items() if value is not None for word in _pair(name, value)
    ]


def methods_paragraph(analysis: Analysis) -> str:
    """How the cohort was prepared and the chosen fit made and checked, in words for a paper."""
    fit, cohort, held, bootstrap = (
        analysis.fit,
        analysis.cohort,
        analysis.held_out,
        analysis.bootstrap,
    )
    covariates = [
        each.name + (f" (reference {each.levels[0]})" if each.levels else "")
        for each in cohort.covariates
    ]
    sentences = [
        *_preparation(cohort),
        f"A mixture of first-order Markov chains with {clusters_in_words(fit.n_clusters)} (Das et al. 2023, "
        f"doi:10.1080/10618600.2023.2257258) was fitted to {cohort.n_patients:,} patients and {len(cohort.states)} "
        f"treatments with Pathmix {import_module('mmmcore').__version__}.",
    ]
    if fit.n_clusters > 1:
        penalty = f", with a ridge penalty of {fit.ridge:g} on standardised coefficients" * (
            fit.ridge > 0
        )
        intervals = (
            f"percentiles of {bootstrap.n_resamples} bootstrap resamples of patients"
            if bootstrap
            else ""
        )
        sentences += [
            f"Membership followed a multinomial logit of {', '.join(covariates)}."
            * bool(covariates),
            f"The likelihood was maximised by {_METHODS[fit.method]} (seed {fit.seed}){penalty}; "
            f"{fit.n_agreeing} of {len(fit.searches)} runs reached the reported optimum.",
            f"Intervals of coefficients are {intervals or 'Wald intervals from the observed information'}.",
            "Patients are described by their likeliest cluster.",
        ]
    if held is not None:
        sentences.append(
            f"Numbers of clusters ({', '.join(map(str, sorted(held.scores)))}) were compared by {FOLDS}-fold "
            f"cross-validated log-likelihood on {held.n_patients:,} patients (repeats: {held.repeats}), with each row "
            f"shrunk by {FIRM:g} pseudo-counts toward the pooled chain."
        )
    if bootstrap is not None and fit.n_clusters > 1:
        sentences.append(
            "Stability is the mean Jaccard index over resamples refitted from fresh starts."
        )
    if cohort.events is not None:
        sentences.append(
            "Event rates are per person-year of follow-up, with patient-level robust intervals."
        )
    return " ".join(filter(None, sentences))


def _preparation(cohort: Cohort) -> list[str]:
    options, found = cohort.options, []
    if options.drugs is not None:
        source = (
            f"Pathmix's '{options.drugs}' map"
            if isinstance(options.drugs, str)
            else "a map made for this study"
        )
        found.append(
            f"Drug names were grouped into classes by {source}, and other drugs were left out."
        )
    if options.start_from:
        found.append(f"Patients first treated before {options.start_from} were left out.")
    if cohort.layout == "episodes":
        found.append(
            f"Episodes of one treatment at most {options.gap_days} days apart were merged, and overlaps of"
        )
        found.append(f"at least {options.combination_days} days counted as combinations.")
    if cohort.step_dates is None:
        found.append("Each recorded treatment was one step.")
    elif options.window is None:
        found.append(
            f"Each change of treatment was one step{', as was each gap' * (options.gaps == 'state')}."
        )
    else:
        empty = "became the state 'No treatment'" if options.gaps == "state" else "were skipped"
        found.append(
            f"Time from first treatment was cut into windows of {options.window} months; repeats within"
        )
        found.append(f"a window were collapsed, and empty windows {empty}.")
    if cohort.pooled:
        found.append(f"The {len(cohort.pooled):,} rarest treatments were pooled as 'Other'.")
    if cohort.covariates:
        kept = (
            "were kept, with a term that marks them"
            if options.missing == "keep"
            else "were left out"
        )
        found.append(f"Any patients with a missing covariate {kept}.")
    return found
