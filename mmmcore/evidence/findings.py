"""The statuses of a verdict's findings, and the findings that every family shares.

No reason gives a cluster's size, so a report may quote any.
"""

import numpy as np

from mmmcore.arrays import Flags
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.wording import in_words

PASSED = "passed"
CAUTION = "caution"
FAILED = "failed"
NOT_CHECKED = "not checked"

COMES_BACK = "Do the clusters come back?"
NOT_LENGTH = "Is it more than length of history?"

STABLE = 0.75  # Jaccard index
DISSOLVED = 0.5
FEWEST_RESAMPLES = 20
MOST_FAILURES = 0.1  # of the resamples
MOSTLY_LENGTH = 0.3  # of the variation in length

Answer = tuple[str, str]  # a status and its reason


def all_come_back(bootstrap: Bootstrap | None) -> bool:
    """Whether enough resamples show that every cluster is stable."""
    if bootstrap is None or bootstrap.n_resamples < FEWEST_RESAMPLES:
        return False
    return bool(bootstrap.jaccard.min() >= STABLE)


def n_coming_back(bootstrap: Bootstrap | None) -> int | None:
    """How many clusters are stable. None if there are too few resamples to tell."""
    if bootstrap is None or bootstrap.n_resamples < FEWEST_RESAMPLES:
        return None
    return int((bootstrap.jaccard >= STABLE).sum())


def stability_answer(bootstrap: Bootstrap | None) -> Answer:
    if bootstrap is None:
        return NOT_CHECKED, "Stability has not been checked."
    if bootstrap.n_resamples < FEWEST_RESAMPLES:
        return NOT_CHECKED, "Stability has not been checked on enough resamples."
    jaccard = bootstrap.jaccard
    kinds = [
        (jaccard < DISSOLVED, "does not come back", "do not come back"),
        (
            (jaccard >= DISSOLVED) & (jaccard < STABLE),
            "comes back only in part",
            "come back only in part",
        ),
        (jaccard >= STABLE, "comes back", "come back"),
    ]
    if jaccard.min() < STABLE:
        clauses = []
        for which, singular, plural in kinds:
            if which.any():
                values = in_words(f"{value:.2f}" for value in jaccard[which])
                verb = singular if which.sum() == 1 else plural
                clauses.append(f"{named_clusters(which)} {verb} (overlap {values} of 1)")
        status = FAILED if jaccard.min() < DISSOLVED else CAUTION
        return status, f"When patients are resampled, {in_words(clauses)}."
    if bootstrap.n_failed > MOST_FAILURES * bootstrap.n_resamples:
        failed = f"{bootstrap.n_failed} of {bootstrap.n_resamples}"
        return CAUTION, f"{failed} resamples could not be refitted."
    return (
        PASSED,
        "Every cluster comes back when patients are resampled "
        f"(overlap at least {jaccard.min():.2f} of 1).",
    )


def named_clusters(which: Flags) -> str:
    """As in "cluster 2" and "clusters 1 and 3"."""
    noun = "cluster" if which.sum() == 1 else "clusters"
    return f"{noun} {in_words(np.flatnonzero(which) + 1)}"


def length_answer(share: float) -> Answer:
    reason = f"they account for {share:.0%} of the variation in length"
    if share >= MOSTLY_LENGTH:
        return CAUTION, f"The clusters largely separate short histories from long ones: {reason}."
    return PASSED, f"The clusters are not just short and long histories: {reason}."
