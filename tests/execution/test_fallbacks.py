"""Without numba's internals, the kernels give the same answers."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import mmmcore
from mmmcore.execution import arithmetic_kernels, compiled, intrinsic_kernels

PLAIN = (arithmetic_kernels._plain_dot_of_blocks, arithmetic_kernels._plain_multiply_add)

ON_A_NUMBA_WITHOUT_INTERNALS = """
import json, sys
import numba

njit = numba.njit

def public_njit(*args, **options):
    if {"_nrt", "no_cfunc_wrapper"} & set(options):
        raise KeyError("Unrecognized options")
    return njit(*args, **options)

numba.njit = public_njit
numba.__version__ = "99.0.0"
sys.modules["mmmcore.execution.intrinsic_kernels"] = None

import mmmcore

model = mmmcore.paper_design(0)
cohort = mmmcore.simulate(model, 50).cohort()
print(json.dumps([model.log_likelihood(cohort), model.posterior(cohort).tolist()]))
"""


@pytest.fixture
def untested_numba(monkeypatch):
    monkeypatch.setattr(numba, "__version__", "99.0.0")


def test_the_likelihood_is_the_same_without_any_internals(tmp_path):
    finished = subprocess.run(
        [sys.executable, "-c", ON_A_NUMBA_WITHOUT_INTERNALS],
        cwd=Path(mmmcore.__file__).parent.parent,
        env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stderr
    log_likelihood, posterior = json.loads(finished.stdout)
    model = mmmcore.paper_design(0)
    cohort = mmmcore.simulate(model, 50).cohort()
    assert log_likelihood == pytest.approx(model.log_likelihood(cohort), rel=1e-13)
    np.testing.assert_allclose(posterior, model.posterior(cohort), rtol=1e-12)


def test_the_plain_dot_product_is_the_same_to_the_last_bit():
    n_blocks = 9
    for seed in range(20):
        shape = (2, n_blocks * arithmetic_kernels.LANES)
        left, right = np.random.default_rng(seed).standard_normal(shape)
        plain = arithmetic_kernels._plain_dot_of_blocks(left, right, n_blocks)
        assert plain == arithmetic_kernels.dot(left, right)


def test_the_installed_numba_passes_the_trials(untested_numba):
    assert compiled._choose_options()["_nrt"] is False
    assert arithmetic_kernels._choose_operations()[0] is intrinsic_kernels.dot_of_blocks


def test_an_option_that_numba_refuses_is_left_out(untested_numba, monkeypatch):
    monkeypatch.setattr(compiled, "_INTERNAL_OPTIONS", {"no_such_option": True})
    assert compiled._choose_options() == compiled._PUBLIC_OPTIONS


def test_an_intrinsic_that_does_not_compile_is_replaced(untested_numba, monkeypatch):
    monkeypatch.setattr(intrinsic_kernels, "cgutils", None)
    assert arithmetic_kernels._choose_operations() == PLAIN


def test_an_intrinsic_that_gives_a_wrong_answer_is_replaced(untested_numba, monkeypatch):
    monkeypatch.setattr(intrinsic_kernels, "multiply_add", numba.njit(lambda a, b, c: a * b))
    assert arithmetic_kernels._choose_operations() == PLAIN
