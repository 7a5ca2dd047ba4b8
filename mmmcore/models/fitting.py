"""`fit`: check a request, and hand it to its family."""

import math
from numbers import Integral
from typing import Any

from mmmcore.choices import DEFAULT_COSTS, DEFAULT_FAMILY, DEFAULT_SEED
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.execution.runner import Runner
from mmmcore.models.distance.cost_files import cost_spec
from mmmcore.models.distance.costs import CostTable, costs_for
from mmmcore.models.fitted import Fitted
from mmmcore.models.registry import family_named
from mmmcore.models.settings import MAX_CLUSTERS, FitKey, FitSettings
from mmmcore.tables.sources import Source

CostSource = CostTable | Source  # what `costs` may be: a name, a table, or a file of one


def fit(
    cohort: Cohort,
    n_clusters: int,
    *,
    model: str = DEFAULT_FAMILY,
    method: str = "auto",
    seed: int = DEFAULT_SEED,
    ridge: float = 0.0,
    searches: int | None = None,
    effort: float = 1.0,
    costs: CostSource = DEFAULT_COSTS,
    common_steps: int | None = None,
    stop_at: float = math.inf,
    runner: Runner | None = None,
) -> Any:
    """Divide a cohort into `n_clusters` clusters.

    Args:
        cohort: from `load_cohort`.
        n_clusters: from 1 to 20.
        model: the family. "chain" is the paper's mixture of Markov chains. "history" also
            remembers the time on a treatment and the one before, and gives each patient a pace.
            "distance" groups those who took similar treatments at similar times.
        method: how the chain's likelihood is maximised. "auto" searches many optima, "em" takes
            the best of random starts, and "msicor" follows the paper's three stages. For
            "distance", "auto" finds medoids and "ward" cuts Ward's tree.
        seed: one seed gives one result, on any number of workers.
        ridge: the penalty on standardised coefficients; 1 is enough to tame separation.
        searches: the most independent searches or starts to run.
        effort: multiplies the work that each search of "auto" may do.
        costs: for the family "distance", as for `distances`.
        common_steps: for "distance", the steps that groups are formed on; by default the median
            length. Patients with fewer are placed afterwards.
        stop_at: "auto" stops searching once it has reached this log-likelihood.
        runner: for progress, cancelling and workers.

    Returns:
        A `Partition`, largest cluster first. For the chain it is a `Fit`.

    Example:
        >>> result = mmmcore.fit(cohort, 3)
        >>> result.sizes, result.log_likelihood, result.membership()
    """
    settings = requested_settings(
        method=method,
        seed=seed,
        ridge=ridge,
        searches=searches,
        effort=effort,
        costs=costs,
        common_steps=common_steps,
        stop_at=stop_at,
    )
    return fit_key(cohort, checked_key(cohort, model, n_clusters, settings), runner or Runner())


def requested_settings(*, costs: CostSource, **keywords: Any) -> FitSettings:
    """The settings for a public function's keywords, with any file of costs read."""
    return FitSettings(costs=cost_spec(costs), **keywords)


def fit_key(cohort: Cohort, key: FitKey, runner: Runner) -> Fitted:
    """The fit that a checked key names."""
    result: Fitted = family_named(key.family).fit(cohort, key, runner)
    runner.report(1.0, "Done")
    return result


def checked_key(cohort: Cohort, family: str, n_clusters: int, settings: FitSettings) -> FitKey:
    """Refuse a request that cannot be met, before any long work."""
    if not isinstance(n_clusters, Integral) or n_clusters < 1:
        raise InputError(
            f"--clusters is {n_clusters}. Give a whole number from 1 to {MAX_CLUSTERS}."
        )
    if n_clusters > min(cohort.n_patients, MAX_CLUSTERS):
        cause = f"the limit is {MAX_CLUSTERS}"
        if n_clusters > cohort.n_patients:
            cause = f"there are only {cohort.n_patients:,} patients"
        raise InputError(
            f"{n_clusters} clusters were asked for, but {cause}. Give --clusters a smaller number."
        )
    family_named(family).check(settings)
    if settings.costs != DEFAULT_COSTS and family != "distance":
        raise InputError(
            f"The {family} model has no --costs. Add --model distance, or leave it out."
        )
    if settings.common_steps is not None and family != "distance":
        raise InputError(
            f"The {family} model uses every step, and has no --common-steps. "
            "Add --model distance, or leave it out."
        )
    if isinstance(settings.costs, CostTable):
        costs_for(cohort, settings.costs)  # refuses a table that lacks a state
    return FitKey(family, int(n_clusters), settings)
