"""What the evidence asks of a family that groups histories by their distances."""

from abc import abstractmethod
from typing import Protocol, TypeVar, runtime_checkable

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.errors import InputError
from mmmcore.models.family import Family
from mmmcore.models.fitted import Fitted


class TooFewHistories(InputError):
    """There are fewer different histories than clusters."""

    def __init__(self, n_clusters: int, n_different: int) -> None:
        differ = "are all alike" if n_different == 1 else f"are of only {n_different} kinds"
        super().__init__(
            f"{n_clusters} clusters were asked for, but over the steps that are compared the "
            f"histories {differ}. Give --clusters a smaller number, or change --common-steps."
        )


class TypologyFit(Fitted):
    """Groups of similar histories, formed on one horizon. Each patient is wholly in one.

    Attributes:
        n_steps: The common horizon. Only so many steps of each history are compared.
        formed: `(patients,)`: whether each was observed that long, or dead by then, and so took
            part in forming the groups. The others were placed afterwards.
        tied: `(patients,)`: whether another group's central history was just as near.
        medoids: `(clusters,)`: the position in the cohort of a patient with each central history.
        silhouettes: `(patients,)`: from -1 to 1, how much nearer each is to their own group than
            to the next. NaN with one cluster, and for a patient who was placed afterwards.
    """

    n_steps: int
    formed: Flags
    tied: Flags
    medoids: Ints
    silhouettes: Floats

    @property
    @abstractmethod
    def silhouette(self) -> float:
        """The mean of `silhouettes` over those who formed the groups. NaN with one cluster."""

    @property
    @abstractmethod
    def cost(self) -> float:
        """The sum of distances to their medoids, over those who formed the groups."""


_Fit = TypeVar("_Fit", bound=TypologyFit)


@runtime_checkable
class TypologyFamily(Family[_Fit], Protocol[_Fit]):
    """A family whose fits are `TypologyFit`s. It can be compared with one population."""

    @abstractmethod
    def silhouettes_of(
        self, fit: _Fit, steps: Ints, counts: tuple[int, ...], seed: tuple[int, ...]
    ) -> Floats:
        """Group other histories as the fit's were, and give the mean silhouette at each count.

        `steps` is `(patients, fit.n_steps)`, in the cohort's codes: -1 for a missing step, and
        the dead padded with `Died`. It runs on one core. NaN where there are fewer distinct
        histories than clusters.
        """
