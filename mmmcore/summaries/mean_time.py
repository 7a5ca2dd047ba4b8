"""The mean time that a patient spends on each treatment."""

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags
from mmmcore.cohort.cohort import Cohort
from mmmcore.models.partition import Partition
from mmmcore.summaries.stays import stay_unit, treatment_stays


def mean_time(fit: Partition) -> pd.DataFrame:
    """The mean time on each treatment while observed, by the rules of `time_on_treatment`.

    It is time that was seen, so longer follow-up gives more of it. `persistence` allows for that.

    Args:
        fit: a fit, or any other partition.

    Returns:
        A row for each `cluster` and `treatment` that anybody in it took: the `patients` who did,
        `of` the whole cluster; the `mean` over the whole cluster, in which the others count zero;
        the `mean_if_taken`; and the `unit`, "months" or "steps".

    Example:
        >>> figures.mean_time_plot(mmmcore.mean_time(fit), fit.cohort).show()
    """
    cohort = fit.cohort
    own_times = treatment_stays(cohort).groupby(["patient", "state"])["length"].sum().reset_index()
    own_times["cluster"] = fit.clusters[own_times["patient"].to_numpy()]
    by_treatment = own_times.groupby(["cluster", "state"])["length"]
    sums = by_treatment.agg(patients="size", total="sum").reset_index()
    sizes = fit.sizes[sums["cluster"].to_numpy() - 1]
    columns = {
        "cluster": sums["cluster"],
        "treatment": pd.Index(cohort.states)[sums["state"].to_numpy()],
        "patients": sums["patients"],
        "of": sizes,
        "mean": sums["total"] / sizes,
        "mean_if_taken": sums["total"] / sums["patients"],
        "unit": stay_unit(cohort),
    }
    return pd.DataFrame(columns)


def ever_on(cohort: Cohort, treatment: str) -> Flags:
    """For each patient, whether they are in this treatment's row of `mean_time`, in any cluster."""
    stays = treatment_stays(cohort)
    takers = stays.loc[stays["state"] == cohort.states.index(treatment), "patient"]
    return np.isin(np.arange(cohort.n_patients), takers)
