"""Count each patient's transitions, and sum products of those counts."""

from mmmcore.arrays import Floats, Ints
from mmmcore.execution.compiled import kernel


@kernel
def count_users(places: Ints, offsets: Ints, last_user: Ints, n_users: Ints) -> None:
    """Add to `n_users` the patients who use each place of the table. `last_user` starts at -1.

    `places` `(steps,)` is where each step counts in the flattened table, or -1.
    """
    for patient in range(len(offsets) - 1):
        for step in range(offsets[patient], offsets[patient + 1]):
            place = places[step]
            if place >= 0 and last_user[place] != patient:
                last_user[place] = patient
                n_users[place] += 1


@kernel
def fill_entries(
    places: Ints, offsets: Ints, last_user: Ints, next_entry: Ints, users: Ints, times: Floats
) -> None:
    """Write each place's `users`, in order from its `next_entry`, and add up their `times`."""
    for patient in range(len(offsets) - 1):
        for step in range(offsets[patient], offsets[patient + 1]):
            place = places[step]
            if place < 0:
                continue
            if last_user[place] != patient:
                last_user[place] = patient
                users[next_entry[place]] = patient
                next_entry[place] += 1
            times[next_entry[place] - 1] += 1.0


@kernel
def add_products(
    starts: Ints, cells: Ints, times: Floats, design: Floats, weight: Floats, total: Floats
) -> None:
    """Add each patient's weighted outer product of counts and covariates to `total`.

    Patient i has the entries `starts[i]:starts[i + 1]`, in order of cell. `design` is
    `(patients, terms)`. Of `total` `(cells + terms, cells + terms)`, the upper triangle is filled.
    """
    n_patients, n_terms = design.shape
    n_cells = len(total) - n_terms
    for patient in range(n_patients):
        covariates = design[patient]
        end = starts[patient + 1]
        for entry in range(starts[patient], end):
            row = total[cells[entry]]
            weighted = weight[patient] * times[entry]
            for other in range(entry, end):
                row[cells[other]] += weighted * times[other]
            for term in range(n_terms):
                row[n_cells + term] += weighted * covariates[term]
        for term in range(n_terms):
            row = total[n_cells + term]
            weighted = weight[patient] * covariates[term]
            for other in range(term, n_terms):
                row[n_cells + other] += weighted * covariates[other]
