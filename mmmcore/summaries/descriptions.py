"""Each cluster in words, drawn from its members' histories."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.models.partition import Partition
from mmmcore.summaries.characteristics import history_measures
from mmmcore.summaries.pathways import common_paths, first_lines, path_names

PATH_LINES = 3
_SHOWN = 3
_NOTABLE = 0.2  # standard deviations from the other patients


@dataclass(frozen=True)
class ClusterSummary:
    """`paths` are the commonest first three lines of therapy, each with its patients.

    `representatives` are ids: on each of those paths, a clear member with a history of usual length.
    `share` is weighted by membership, and has an interval once there is a bootstrap.
    """

    cluster: int
    name: str
    description: str
    size: int
    share: float
    share_interval: tuple[float, float] | None
    certainty: float
    paths: tuple[tuple[tuple[str, ...], int], ...]
    representatives: tuple[str, ...]


def describe_clusters(
    fit: Partition, *, bootstrap: Bootstrap | None = None
) -> tuple[ClusterSummary, ...]:
    """A summary of each cluster. With a `bootstrap`, its share has an interval."""
    cohort, lines = fit.cohort, first_lines(fit.cohort, PATH_LINES)
    switches, found = history_measures(cohort)["Switches"].to_numpy(), []
    for k in range(fit.n_clusters):
        members = np.flatnonzero(fit.clusters == k + 1)
        paths, tally = (part[:_SHOWN] for part in common_paths(lines[members]))
        name, text = (
            _words(cohort, members, switches[members])
            if len(members)
            else ("Empty", "Nobody is in it.")
        )
        limits = (
            np.quantile(bootstrap.shares[:, k], [0.025, 0.975])
            if bootstrap and len(bootstrap.shares)
            else None
        )
        on_paths = (members[(lines[members] == path).all(axis=1)] for path in paths)
        found.append(
            ClusterSummary(
                cluster=k + 1,
                name=name,
                description=text,
                size=len(members),
                share=float(fit.posterior[:, k].mean()),
                share_interval=None if limits is None else (float(limits[0]), float(limits[1])),
                certainty=float(fit.certainty[k]),
                paths=tuple(
                    (path_names(cohort, path), int(n)) for path, n in zip(paths, tally, strict=True)
                ),
                representatives=tuple(
                    cohort.ids[_most_typical(fit, group, k)] for group in on_paths
                ),
            )
        )
    return tuple(found)


def _most_typical(fit: Partition, group: Ints, cluster: int) -> int:
    clear = group[fit.posterior[group, cluster] >= np.median(fit.posterior[group, cluster])]
    return int(
        clear[np.abs(fit.cohort.lengths[clear] - np.median(fit.cohort.lengths[group])).argmin()]
    )


def _words(cohort: Cohort, members: Ints, switches: Floats) -> tuple[str, str]:
    first, last = (
        np.bincount(cohort.steps[at], minlength=len(cohort.states))
        for at in (cohort.offsets[members], cohort.offsets[members + 1] - 1)
    )
    (starts, n_starts), (ends, n_ends), size = (
        _leading(cohort, first),
        _leading(cohort, last),
        len(members),
    )
    stayers = int((switches == 0).sum())
    if stayers > size / 2:
        name = (
            f"Mostly stay on {ends}"
            if n_ends > size / 2
            else "Mostly stay on their first treatment"
        )
    elif n_ends > size / 2 and (last - first)[_top(last)].sum() >= 0.2 * size:
        name = f"Move to {ends}"
    else:
        name = f"Switch {'repeatedly ' * int(np.median(switches) >= 2)}after {starts}"
        name = name if n_starts > size / 2 else "Switch among many treatments"
    text = (
        f"Of these, {n_starts / size:.0%} start on {starts}, {stayers / size:.0%} never switch, "
        f"and {n_ends / size:.0%} were last on {ends}."
    )
    return name, " ".join([text, *_who(cohort, members)])


def _top(tally: Ints) -> list[int]:
    """The commonest treatment, with the next if that is nearly as common."""
    return [
        state
        for state in np.argsort(-tally, kind="stable")[:2]
        if tally[state] >= 0.4 * tally.max()
    ]


def _leading(cohort: Cohort, tally: Ints) -> tuple[str, int]:
    return " or ".join(cohort.states[state] for state in _top(tally)), int(tally[_top(tally)].sum())


def _who(cohort: Cohort, members: Ints) -> list[str]:
    """A sentence on the covariate in which the members differ most from the rest, if any does much."""
    if len(members) == cohort.n_patients or not cohort.covariates:
        return []
    inside, candidates = np.bincount(members, minlength=cohort.n_patients) > 0, []
    for covariate in cohort.covariates:
        column, label = cohort.patients[covariate.name], covariate.name.replace("_", " ")
        for level in covariate.levels or [None]:
            values = (
                column if level is None else (column == level).astype(float).where(column.notna())
            )
            own, rest = values[inside].mean(), values[~inside].mean()
            digits = int(np.clip(1 - np.floor(np.log10(values.std())), 0, 8))
            text = (
                f"Their mean {label} is {own:,.{digits}f}, against {rest:,.{digits}f} in the rest."
            )
            if level is not None:
                text = f"{own:.0%} have {label} {level}, against {rest:.0%} of the rest."
            candidates.append((np.nan_to_num(abs(own - rest) / values.std()), text))
    return [text for size, text in [max(candidates)] if size >= _NOTABLE]
