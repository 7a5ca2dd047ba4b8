"""The paths of treatment that may be published. They are the first counts that a gate knows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.summaries.count_vectors import Classes, Count
from mmmcore.summaries.descriptions import PATH_LINES
from mmmcore.summaries.gate import Gate
from mmmcore.summaries.pathways import ENDED, common_paths, first_lines
from mmmcore.summaries.suppression import n_shown
from mmmcore.summaries.thinning import Thinned

# For each group, the paths `(paths, lines)`, commonest first, and the patients on each.
Paths = list[tuple[Ints, Ints]]
_ON_NO_PATH = -1


@dataclass(frozen=True, eq=False, kw_only=True)
class PublicPaths:
    """The paths, and what follows from showing them.

    Attributes:
        shown: each group's paths.
        thinned: the patients from whom rounded counts are made.
        gate: one that knows their counts.
        hides_never_treated: whether the attrition must not count the never treated exactly.
    """

    shown: Paths
    thinned: Thinned
    gate: Gate
    hides_never_treated: bool


def public_paths(cohort: Cohort, group: Ints, min_cell: int) -> PublicPaths:
    """The paths that enough of a group share. `group` is each patient's, from 0."""
    lines = first_lines(cohort, PATH_LINES)
    n_groups = int(group.max()) + 1
    shown = []
    for each in range(n_groups):
        paths, tally = common_paths(lines[group == each])
        n_paths = n_shown(tally, min_cell)
        shown.append((paths[:n_paths], tally[:n_paths]))
    path = _path_numbers(lines, group, shown)
    stratum = (path - _ON_NO_PATH) * n_groups + group
    gate = Gate(group, stratum, min_cell)

    never_treated = lines[:, 0] < 0
    in_attrition = []
    if never_treated.any():
        classes = Classes(codes=never_treated.astype(np.int64), n_classes=2)
        in_attrition.append(Count(classes=classes, worth=np.array([False, True]), group=n_groups))
    return PublicPaths(
        shown=shown,
        thinned=Thinned.of(stratum) if min_cell > 1 else Thinned(np.ones(len(group))),
        gate=gate,
        hides_never_treated=bool(gate.refuses(in_attrition)),
    )


def _path_numbers(lines: Ints, group: Ints, shown: Paths) -> Ints:
    """`(patients,)`: where each one's path stands among their group's, or else `_ON_NO_PATH`."""
    shape = [lines.max() - ENDED + 1] * PATH_LINES
    keys = np.ravel_multi_index(tuple(lines.T - ENDED), shape)
    numbers = np.empty(len(group), dtype=np.int64)
    for each, (paths, _) in enumerate(shown):
        shown_keys = pd.Index(np.ravel_multi_index(tuple(paths.T - ENDED), shape))
        numbers[group == each] = shown_keys.get_indexer(pd.Index(keys[group == each]))
    return numbers
