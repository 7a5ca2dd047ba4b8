"""Each cluster in words, drawn from its members' histories."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.execution.overlap import remembered
from mmmcore.models.partition import Partition
from mmmcore.summaries.characteristics import decimals_for
from mmmcore.summaries.course_words import course_words, leading, most
from mmmcore.summaries.courses import courses
from mmmcore.summaries.histories import Histories
from mmmcore.summaries.naming import Name, name_clusters
from mmmcore.summaries.pathways import common_paths, first_lines, path_names
from mmmcore.summaries.states import only_treatments

PATH_LINES = 3  # of therapy, in a path
PATHS_SHOWN = 3  # for each cluster
_NOTABLE = 0.2  # standard deviations from the other patients

_Paths = list[tuple[Ints, Flags]]


@dataclass(frozen=True)
class ClusterSummary:
    """One cluster in brief, from `describe_clusters`.

    Attributes:
        cluster: its number, from 1.
        name: a few words, such as "Move to natalizumab", that hold for over half of its members.
            No two clusters of a fit have the same.
        description: a sentence on its treatments, and one on a covariate if any stands out.
        size: the patients whose likeliest cluster it is.
        share: its share of the cohort, weighted by membership.
        share_interval: the 95% interval of `share`, or None without a bootstrap.
        certainty: its members' mean chance of belonging to it.
        paths: the commonest first three lines of therapy, each with its number of patients.
            The path of the never treated is empty.
        representatives: for each path, the id of a clear member with a history of usual length.
        headline: one sentence with the evidence for the drawn name: its share of the members and
            of the rest. It may give away a small count, so reports leave it out.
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
    headline: str = ""


def describe_clusters(
    fit: Partition, *, bootstrap: Bootstrap | None = None
) -> tuple[ClusterSummary, ...]:
    """Name and describe each cluster from what its members took.

    Args:
        fit: a fit, or any other partition.
        bootstrap: that fit's bootstrap, to give each share an interval.

    Returns:
        A `ClusterSummary` for each cluster, in order.

    Example:
        >>> for cluster in mmmcore.describe_clusters(fit):
        ...     print(cluster.name, cluster.size, cluster.description)
    """
    return tuple(
        replace(summary, share_interval=_share_interval(bootstrap, k))
        for k, summary in enumerate(_summaries(fit))
    )


@remembered
def drawn_names(fit: Partition) -> tuple[str, ...]:
    """Only the names of `describe_clusters`."""
    return tuple(summary.name for summary in _summaries(fit))


@remembered
def _summaries(fit: Partition) -> tuple[ClusterSummary, ...]:
    cohort = fit.cohort
    course = courses(cohort)
    inside, commonest = _members_and_paths(fit)
    names = _names(cohort, inside, commonest)
    summaries = []
    for k, name in enumerate(names):
        members = np.flatnonzero(inside[k])
        paths = []
        representatives = []
        for path, on_path in commonest[k]:
            paths.append((path_names(cohort, path), int(on_path.sum())))
            representatives.append(cohort.ids[_most_typical(fit, np.flatnonzero(on_path), k)])
        summary = ClusterSummary(
            cluster=k + 1,
            name=name.title,
            description=_description(cohort, members, course.iloc[members]),
            size=len(members),
            share=float(fit.posterior[:, k].mean()),
            share_interval=None,
            certainty=float(fit.certainty[k]),
            paths=tuple(paths),
            representatives=tuple(representatives),
            headline=name.headline,
        )
        summaries.append(summary)
    return tuple(summaries)


def _members_and_paths(fit: Partition) -> tuple[list[Flags], list[_Paths]]:
    """For each cluster, whether every patient is in it, and its commonest paths."""
    lines = first_lines(fit.cohort, PATH_LINES)
    inside = [fit.clusters == k + 1 for k in range(fit.n_clusters)]
    return inside, [_commonest_paths(lines, each) for each in inside]


def _names(cohort: Cohort, inside: list[Flags], commonest: list[_Paths]) -> list[Name]:
    on_first_path = [
        paths[0][1] if paths else each for paths, each in zip(commonest, inside, strict=True)
    ]
    return name_clusters(Histories(cohort, courses(cohort)), inside, on_first_path)


def _commonest_paths(lines: Ints, inside: Flags) -> _Paths:
    """The paths to show for a cluster, each with whether every patient is a member on it."""
    distinct, _ = common_paths(lines.compress(inside, axis=0))
    return [(path, inside & (lines == path).all(axis=1)) for path in distinct[:PATHS_SHOWN]]


def _share_interval(bootstrap: Bootstrap | None, index: int) -> tuple[float, float] | None:
    if bootstrap is None or not len(bootstrap.shares):
        return None
    low, high = np.quantile(bootstrap.shares[:, index], [0.025, 0.975])
    return float(low), float(high)


def _most_typical(fit: Partition, patients: Ints, index: int) -> int:
    """Of the clearer half of these members, the one whose history is nearest the median length."""
    membership = fit.posterior[patients, index]
    clear = patients[membership >= np.median(membership)]
    lengths = fit.cohort.lengths
    from_usual = np.abs(lengths[clear] - np.median(lengths[patients]))
    return int(clear[from_usual.argmin()])


def _description(cohort: Cohort, members: Ints, course: pd.DataFrame) -> str:
    """`course` has the members' rows of `courses`."""
    if len(members) == 0:
        return "Nobody is in it."
    if cohort.period is None and only_treatments(cohort) and not _hides_stops(course):
        description = _step_words(cohort, members, course["switches"].to_numpy())
    else:
        description = course_words(cohort, course)
    if who := _who(cohort, members):
        description = f"{description} {who}"
    return description


def _hides_stops(course: pd.DataFrame) -> bool:
    """Windows have no step after a last treatment, so by them those who stop seem to stay."""
    seems_to_stay = course["switches"] == 0
    stays = seems_to_stay & ~course["stopped"]
    return most(course["stopped"]) or (most(seems_to_stay) and not most(stays))


def _step_words(cohort: Cohort, members: Ints, switches: Floats) -> str:
    """From the first and last steps, where every step is a treatment."""
    size = len(members)
    n_states = len(cohort.states)
    first_tally = np.bincount(cohort.steps[cohort.offsets[members]], minlength=n_states)
    last_tally = np.bincount(cohort.steps[cohort.offsets[members + 1] - 1], minlength=n_states)
    usual_first = leading(first_tally)
    usual_last = leading(last_tally)
    starts = " or ".join(cohort.states[state] for state in usual_first)
    ends = " or ".join(cohort.states[state] for state in usual_last)
    n_starting = first_tally[usual_first].sum()
    n_ending = last_tally[usual_last].sum()
    n_staying = (switches == 0).sum()
    return (
        f"Of these, {n_starting / size:.0%} start on {starts}, "
        f"{n_staying / size:.0%} never switch, and {n_ending / size:.0%} were last on {ends}."
    )


def _who(cohort: Cohort, members: Ints) -> str:
    """A sentence on the covariate that most sets the members apart, or "" if none does much."""
    if len(members) == cohort.n_patients or not cohort.covariates:
        return ""
    inside = np.zeros(cohort.n_patients, dtype=bool)
    inside[members] = True
    contrasts = []
    for covariate in cohort.covariates:
        column = cohort.patients[covariate.name]
        label = covariate.name.replace("_", " ")
        if covariate.levels:
            contrasts += [_contrast(column, inside, label, level) for level in covariate.levels]
        else:
            contrasts.append(_contrast(column, inside, label, level=None))
    difference, sentence = max(contrasts)
    return sentence if difference >= _NOTABLE else ""


def _contrast(column: pd.Series, inside: Flags, label: str, level: str | None) -> tuple[float, str]:
    """How far those `inside` are from the rest, in standard deviations and in words."""
    values = column if level is None else (column == level).astype(float).where(column.notna())
    numbers = values.to_numpy()  # without the ids, which would be copied too
    own = pd.Series(numbers.compress(inside)).mean()
    rest = pd.Series(numbers.compress(~inside)).mean()
    spread = values.std()
    if not spread > 0:  # a filter may leave patients who are all alike in it
        return 0.0, ""
    if level is None:
        form = f",.{decimals_for(spread, fewest=0)}f"
        sentence = f"Their mean {label} is {own:{form}}, against {rest:{form}} in the rest."
    else:
        sentence = f"{own:.0%} have {label} {level}, against {rest:.0%} of the rest."
    return float(np.nan_to_num(abs(own - rest) / spread)), sentence
