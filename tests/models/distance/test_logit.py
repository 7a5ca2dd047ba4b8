import numpy as np
from scipy.special import softmax

from mmmcore.models.distance.logit import fit_logit


def drawn(n_groups=4, n_terms=3, n=200):
    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(n), rng.normal(size=(n, n_terms - 1))])
    return design, rng.integers(n_groups, size=n), rng.integers(1, 4, n).astype(float)


def test_the_score_is_zero_and_the_information_is_the_textbooks():
    design, labels, weight = drawn()
    found = fit_logit(design, labels, weight, ridge=0.0)
    chances = softmax(design @ found.coefficients.T, axis=1)
    score = ((np.eye(4)[labels] - chances) * weight[:, None]).T @ design
    information = sum(
        w * np.kron(np.diag(p) - np.outer(p, p), np.outer(x, x))
        for w, p, x in zip(weight, chances[:, 1:], design, strict=True)
    )
    assert found.converged
    np.testing.assert_allclose(score, 0, atol=1e-7)
    np.testing.assert_allclose(found.information, information, atol=1e-2)


def test_a_term_given_twice_shares_its_effect_equally():
    design, labels, weight = drawn()
    once = fit_logit(design, labels, weight, ridge=0.0).coefficients
    twice = fit_logit(design[:, [0, 1, 2, 2]], labels, weight, ridge=0.0).coefficients
    np.testing.assert_allclose(twice[:, 2], once[:, 2] / 2, atol=1e-6)
    np.testing.assert_allclose(twice[:, 3], once[:, 2] / 2, atol=1e-6)
