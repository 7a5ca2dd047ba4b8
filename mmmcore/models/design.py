"""What every family takes from a cohort: scaled covariates, samples, and bare histories."""

from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.execution.overlap import remembered
from mmmcore.models.scaling import Scaling


@dataclass(frozen=True, eq=False)
class Histories:
    """Patients with no ids. Patient i has `steps[offsets[i]:offsets[i + 1]]`."""

    steps: Ints  # -1 is a missing step
    offsets: Ints
    design: Floats  # (patients, terms), on the covariates' own scale

    @classmethod
    def of(cls, cohort: Cohort, patients: Ints | None = None) -> "Histories":
        """Everybody, or those at these positions, who may repeat."""
        if patients is None:
            return cls(cohort.steps, cohort.offsets, cohort.design)
        lengths = cohort.lengths[patients]
        offsets = np.append(0, lengths.cumsum())
        if (np.diff(patients) == 1).all():  # a view spares a copy of the steps
            first = cohort.offsets[patients[0]]
            steps = cohort.steps[first : first + offsets[-1]]
        else:
            shift = np.repeat(cohort.offsets[patients] - offsets[:-1], lengths)
            steps = cohort.steps[shift + np.arange(offsets[-1])]
        return cls(steps, offsets, cohort.design[patients])

    @classmethod
    def of_one(cls, versions: list[Ints], design: Floats) -> "Histories":
        """Several histories that one patient, with the covariates `design`, has or might have."""
        offsets = np.cumsum([0, *map(len, versions)])
        return cls(np.concatenate(versions), offsets, np.tile(design, (len(versions), 1)))

    @property
    def last_steps(self) -> Ints:
        """`(patients,)`: where each history ends."""
        return self.steps[self.offsets[1:] - 1]

    def prolonged(self, n_steps: int) -> "Histories":
        """As if everybody stayed where they are for so many more steps."""
        times = np.ones(len(self.steps), dtype=np.int64)
        times[self.offsets[1:] - 1] += n_steps
        offsets = self.offsets + n_steps * np.arange(len(self.offsets))
        return Histories(np.repeat(self.steps, times), offsets, self.design)


@remembered
def scaling_of(cohort: Cohort) -> Scaling:
    """How this cohort's covariates are standardised, in all of its fits."""
    return Scaling.of(cohort.design)


def sample_patients(cohort: Cohort, most: int, seed: int) -> Ints:
    """The positions of everybody, or of a random `most` of them, in order."""
    return np.sort(np.random.default_rng(seed).permutation(cohort.n_patients)[:most])


def resampled_cohort(cohort: Cohort, patients: Ints) -> Cohort:
    """The steps and covariates of the patients at these positions. It is only good for fitting."""
    histories = Histories.of(cohort, patients)
    return replace(
        cohort,
        steps=histories.steps,
        offsets=histories.offsets,
        patients=cohort.patients.iloc[patients],
        step_dates=None,
        spells=None,
        follow_up=None,
        events=None,
        deaths=None,
        unobserved=None,
    )
