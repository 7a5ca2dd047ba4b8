"""How a typology was found, in sentences for a paper. They quote no medoid."""

from mmmcore.models.distance.costs import CONSTANT, HAMMING, TRANSITION
from mmmcore.models.distance.grouping import WARD
from mmmcore.models.distance.medoids import SAMPLE
from mmmcore.models.distance.result import DistanceFit
from mmmcore.models.distance.silhouettes import COMPARED_A_GROUP

_SUBSTITUTIONS = {
    CONSTANT: "a constant substitution cost of 2",
    TRANSITION: "substitution costs of 2 less the transition rates in both directions",
}


def method_sentences(fit: DistanceFit) -> list[str]:
    found = [*_distance(fit), *_horizon(fit)]
    if fit.n_clusters == 1:
        return found
    found.append(_search(fit))
    if fit.sampled:
        found.append(
            f"Silhouettes were estimated against a random {COMPARED_A_GROUP} sequences of each "
            "cluster."
        )
    if fit.cohort.covariates:
        ridge = fit.settings.ridge
        penalty = f", with a ridge penalty of {ridge:g}" if ridge > 0 else ""
        found.append(
            f"Covariates took no part in forming the clusters: the logit was fitted afterwards, "
            f"to all patients{penalty}. Wald intervals take the clusters as given, and a "
            "bootstrap repeats both steps."
        )
    return found


def _distance(fit: DistanceFit) -> list[str]:
    costs = fit.model.costs
    measure = "Hamming distance"
    if costs.kind != HAMMING:
        substitution = _SUBSTITUTIONS.get(costs.kind, "user-defined substitution costs")
        measure = f"optimal matching, with {substitution} and an indel cost of {costs.indel:g}"
    found = [f"Sequences were compared by {measure}."]
    if fit.cohort.steps.min() < 0:
        found.append("A missing step was a state of its own, at the largest cost from any other.")
    return found


def _horizon(fit: DistanceFit) -> list[str]:
    stretch = "step" if fit.n_steps == 1 else f"{fit.n_steps} steps"
    if fit.settings.common_steps is None:
        stretch += " (the median length)"
    formed = f"Clusters were formed on the first {stretch}"
    if fit.formed.all():
        return [f"{formed}."]
    # No count is given, since a report hides small ones.
    return [
        f"{formed}, from the patients observed that long or dead by then.",
        "The others were placed afterwards, by the same stretch of each medoid, and do not count "
        "towards silhouettes or stability.",
    ]


def _search(fit: DistanceFit) -> str:
    if fit.settings.method == WARD:
        return "Ward's criterion was applied to the distances themselves, as in R's ward.D2."
    seed = fit.settings.seed
    if fit.sampled:
        return (
            f"Medoids were found by swaps on {len(fit.searches)} random samples of {SAMPLE:,} "
            f"distinct sequences (CLARA, seed {seed}), and chosen by their cost over everybody."
        )
    return (
        f"Medoids were found by swaps (PAM, seed {seed}); {fit.n_agreeing} of "
        f"{len(fit.searches)} random starts reached the least sum of distances."
    )
