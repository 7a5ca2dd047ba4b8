"""What a verdict asks of a typology: do its groups come back, and how distinct are they?"""

from mmmcore.evidence.checks import length_share
from mmmcore.evidence.findings import (
    CAUTION,
    COMES_BACK,
    FEWEST_RESAMPLES,
    NOT_CHECKED,
    NOT_LENGTH,
    PASSED,
    STABLE,
    Answer,
    length_answer,
    stability_answer,
)
from mmmcore.evidence.one_population import OnePopulation
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.models.typology import TypologyFit

DESCRIPTION = "These groups are a description of who took what and when, not kinds of patient."
DISTINCT = "How distinct are the groups?"
BEYOND_ONE_POPULATION = "Are they more than one population would give?"
PLACED_AFTERWARDS = "How many were placed afterwards?"

# The silhouette's bands, after Kaufman and Rousseeuw (1990).
STRONG = 0.7
REASONABLE = 0.5
WEAK = 0.25


def typology_answers(
    fit: TypologyFit, bootstrap: Bootstrap | None, one_population: OnePopulation | None
) -> dict[str, Answer]:
    """By question, each status and its reason."""
    if fit.n_clusters == 1:
        return {DISTINCT: (CAUTION, "One group sets nobody apart. Fit two or more.")}
    return {
        COMES_BACK: stability_answer(bootstrap),
        BEYOND_ONE_POPULATION: _beyond_one_population(fit, one_population),
        DISTINCT: _distinctness(fit.silhouette),
        NOT_LENGTH: length_answer(length_share(fit)),
        PLACED_AFTERWARDS: _placed_afterwards(fit, bootstrap),
    }


def _distinctness(silhouette: float) -> Answer:
    shown = round(silhouette, 2)  # so that the words agree with the figure
    figure = f"(silhouette {shown:.2f} of 1)"
    if shown > STRONG:
        return PASSED, f"The groups stand well apart {figure}."
    if shown > REASONABLE:
        return PASSED, f"The groups stand reasonably apart {figure}."
    if shown > WEAK:
        return CAUTION, f"The groups stand only weakly apart {figure}: many histories lie between."
    return CAUTION, f"The groups hardly stand apart {figure}: they are slices of one cloud."


def _beyond_one_population(fit: TypologyFit, found: OnePopulation | None) -> Answer:
    if found is None:
        return NOT_CHECKED, "The groups have not been compared with one population."
    count = fit.n_clusters
    row = found.table().set_index("clusters").loc[count]
    if row.isna().any():
        return CAUTION, "There are too few distinct histories to compare with one population."
    sampled = ""
    if found.n_patients < fit.formed.sum():
        sampled = f" in a sample of {found.n_patients:,}"
    figures = (
        f"(silhouette {row['silhouette']:.2f}{sampled}, against {row['low']:.2f} to "
        f"{row['high']:.2f} in simulated cohorts; p = {row['p_value']:.2f})"
    )
    if found.is_exceeded(count):
        return PASSED, f"The groups are more than one population would give {figures}."
    return CAUTION, f"One population could give groups as distinct as these {figures}."


def _placed_afterwards(fit: TypologyFit, bootstrap: Bootstrap | None) -> Answer:
    """The share is rounded to tenths, so that it gives away no small count in a report."""
    afterwards = ~fit.formed
    if not afterwards.any():
        return PASSED, "None: every patient took part in forming the groups."
    tenths = round(10 * afterwards.mean())
    share = f"About {tenths} in 10" if tenths else "Fewer than 1 in 10"
    reason = (
        f"{share} patients had fewer than the {fit.n_steps} steps that formed the groups, "
        "and were placed afterwards on the steps they have"
    )
    if bootstrap is None or bootstrap.n_resamples < FEWEST_RESAMPLES:
        return PASSED, f"{reason}."
    if bootstrap.keeps_cluster[afterwards].mean() < STABLE:
        return CAUTION, f"{reason}; they often change group on resampling."
    return PASSED, f"{reason}; they mostly keep their group on resampling."
