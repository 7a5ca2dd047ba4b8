"""Ward's tree, from SciPy, cut into groups."""

import numpy as np
import scipy  # which imports `cluster` only when it is used

from mmmcore.arrays import Floats, Ints
from mmmcore.errors import InputError
from mmmcore.models.distance.space import Distances
from mmmcore.models.distance.swap_kernels import sum_by_group
from mmmcore.models.typology import TooFewHistories

MOST_FOR_WARD = 10_000  # patients: SciPy takes no weights, so identical histories count apart
_BYTES_A_PAIR = 16  # SciPy copies the distances
_HEIGHT = 2  # the column of a linkage
ABSENT = -1


def check_ward(n_patients: int) -> None:
    if n_patients > MOST_FOR_WARD:
        raise InputError(
            f"--method ward needs the distance between every two patients, and is limited to "
            f"{MOST_FOR_WARD:,}; {n_patients:,} would form these groups. Leave --method out for "
            "medoids, which are searched on samples at any size."
        )


def ward_memory(n_patients: int) -> int:
    """Bytes that one tree needs."""
    return _BYTES_A_PAIR * n_patients**2 // 2


def ward_labels(matrix: Distances, weight: Floats, n_clusters: int) -> Ints:
    """`(histories,)`: each one's group from 0, or ABSENT where its `weight` is zero.

    The distances go in as they are, as with R's `agnes(method = "ward")` and `ward.D2`.
    """
    labels = np.where(weight > 0, 0, ABSENT)
    if n_clusters == 1:
        return labels
    if weight.sum() < 2:
        raise TooFewHistories(n_clusters, 1)
    patients = np.repeat(np.arange(len(weight)), weight.astype(np.int64))
    hierarchy = scipy.cluster.hierarchy
    tree = hierarchy.linkage(_each_pair(matrix, patients), method="ward")
    n_different = np.count_nonzero(tree[:, _HEIGHT]) + 1
    if n_different < n_clusters:
        raise TooFewHistories(n_clusters, int(n_different))
    tree[:, _HEIGHT] = np.arange(len(tree))  # merges of equal height could not be cut apart
    labels[patients] = hierarchy.fcluster(tree, len(tree) - n_clusters + 0.5, "distance") - 1
    return labels


def central_histories(matrix: Distances, weight: Floats, labels: Ints, n_clusters: int) -> Ints:
    """`(groups,)`: the member with the least sum of distances to the rest of each group."""
    sums = np.zeros((n_clusters, len(weight)))
    sum_by_group(matrix, weight, labels, sums)
    is_member = labels == np.arange(n_clusters)[:, None]
    return np.asarray(np.where(is_member, sums, np.inf).argmin(axis=1))


def _each_pair(matrix: Distances, patients: Ints) -> Floats:
    """SciPy's condensed form, without a square matrix of patients."""
    pairs = np.empty(len(patients) * (len(patients) - 1) // 2)
    filled = 0
    for position, history in enumerate(patients):
        later = patients[position + 1 :]
        pairs[filled : filled + len(later)] = matrix[history][later]
        filled += len(later)
    return pairs
