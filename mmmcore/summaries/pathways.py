"""What patients took, step by step."""

import numpy as np

from mmmcore.arrays import Ints
from mmmcore.cohort.cohort import Cohort

ENDED = -2  # in a matrix of steps: past the patient's last. A missing step is -1.


def first_steps(cohort: Cohort, n_steps: int) -> Ints:
    """`(patients, n_steps)`."""
    matrix = np.full((cohort.n_patients, n_steps), ENDED, dtype=np.int16)
    early = cohort.position < n_steps
    matrix[cohort.owner[early], cohort.position[early]] = cohort.steps[early]
    return matrix


def sorted_rows(matrix: Ints) -> Ints:
    """An order that brings like rows together: by first treatment, then longest stay on it, and so on."""
    keys = np.where(matrix < 0, 1000 - matrix, matrix + 1)
    keys[:, 1:][matrix[:, 1:] == matrix[:, :-1]] = 0
    return np.lexsort(keys.T[::-1])
