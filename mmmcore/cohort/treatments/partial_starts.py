"""Starts known only by month or year leave the order of treatments unknown. Count where."""

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints

_DAYS_A_PATIENT = 1_000_000  # more than lie between any two dates, so patients never mix


def sentences_on_unknown_order(
    patient: Ints, treatment: Ints, start: Floats, latest: Floats
) -> list[str]:
    """Sentences for the ledger on the patients whose combination or order is only assumed.

    Each array has an entry for each record. `latest` is the last day of the month or year in which
    the record starts, and NaN if its very day is known.
    """
    is_partial = ~np.isnan(latest)
    place = patient.astype(np.float64) * _DAYS_A_PATIENT + start
    order = np.argsort(place)
    sorted_places = place[order]
    changes_so_far = np.cumsum(np.diff(treatment[order], prepend=-1) != 0)

    def treatments_differ(first: Floats, last: Floats) -> Flags:
        """Whether different treatments start between these places, both included."""
        earliest = np.searchsorted(sorted_places, first, side="left")
        final = np.searchsorted(sorted_places, last, side="right") - 1
        differ: Flags = changes_so_far[earliest] != changes_so_far[final]
        return differ

    own = place[is_partial]
    on_same_day = treatments_differ(own, own)
    in_same_period = treatments_differ(own, own + (latest - start)[is_partial])

    sentences = []
    if n_combined := len(np.unique(patient[is_partial][on_same_day])):
        sentences.append(
            "Patients whose different treatments were taken to start together, as a combination, "
            f"because only the month or year of a start is known: {n_combined:,}. "
            "One may really have followed the other."
        )
    if n_ordered := len(np.unique(patient[is_partial][in_same_period & ~on_same_day])):
        sentences.append(
            "Patients in whom a treatment known only by its month or year was put before another "
            f"that starts in that period: {n_ordered:,}."
        )
    return sentences
