"""One pass over the patients, for a step of Newton's method on the multinomial logit.

It is compiled to free Python's lock, so that the bootstrap's many small fits can share the cores.
"""

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.compiled import inlined, kernel


@inlined
def _fill_chances(terms: Floats, coefficients: Floats, chances: Floats) -> float:
    """One patient's chance of each group but the first. Returns the log of their total odds."""
    largest = 0.0
    for group in range(len(chances)):
        logit = 0.0
        for term in range(len(terms)):
            logit += coefficients[group, term] * terms[term]
        chances[group] = logit
        largest = max(largest, logit)
    total = np.exp(-largest)
    for group in range(len(chances)):
        chances[group] = np.exp(chances[group] - largest)
        total += chances[group]
    for group in range(len(chances)):
        chances[group] /= total
    return float(np.log(total) + largest)


@inlined
def _fill_products(terms: Floats, products: Floats) -> None:
    pair = 0
    for term in range(len(terms)):
        for other in range(term + 1):
            products[pair] = terms[term] * terms[other]
            pair += 1


@kernel
def add_patients(
    design: Floats,
    weight: Floats,
    coefficients: Floats,
    expected: Floats,
    curvature: Floats,
    chances: Floats,
    products: Floats,
) -> float:
    """Returns the weighted sum of the logs of the patients' total odds.

    The first group is left out throughout. Pairs are in the order of `np.tril_indices`.

    Args:
        design: `(patients, terms)`.
        coefficients: `(groups, terms)`.
        expected: `(groups, terms)`; gains each group's expected sum of each term.
        curvature: `(pairs of groups, pairs of terms)`; gains the information.
        chances, products: room for one patient's `(groups,)` and `(pairs of terms,)`.
    """
    log_totals = 0.0
    for patient in range(len(design)):
        terms = design[patient]
        log_totals += weight[patient] * _fill_chances(terms, coefficients, chances)
        _fill_products(terms, products)
        pair = 0
        for group in range(len(chances)):
            share = weight[patient] * chances[group]
            for term in range(len(terms)):
                expected[group, term] += share * terms[term]
            for other in range(group + 1):
                covariance = -share * chances[other]
                if other == group:
                    covariance += share
                for product in range(len(products)):
                    curvature[pair, product] += covariance * products[product]
                pair += 1
    return log_totals
