"""Put records in order of patient and time."""

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints

_KEY_BITS = 63  # of a signed 64-bit integer


def by_patient_and_time(patient: Ints, time: Floats) -> Ints | slice:
    """An index that sorts the records. Ties keep their order, and no value may be missing.

    It is what `np.lexsort` gives, several times sooner. For records that are in order already it
    is a slice, which copies nothing.
    """
    same_patient = patient[1:] == patient[:-1]
    follows = (patient[1:] > patient[:-1]) | (same_patient & (time[1:] >= time[:-1]))
    if follows.all():
        return slice(None)

    time_rank, times = pd.factorize(time, sort=True)
    n_places = (int(patient.max()) + 1) * len(times)
    row_bits = len(patient).bit_length()
    if n_places.bit_length() + row_bits > _KEY_BITS:
        return np.lexsort((time_rank, patient))
    # Sorting numbers is far quicker than sorting by them, so each carries its row in its low bits.
    keys = patient.astype(np.int64)
    keys *= len(times)
    keys += time_rank
    keys <<= row_bits
    keys |= np.arange(len(keys))
    keys.sort()
    keys &= 2**row_bits - 1
    return keys
