"""The comparisons with a release notice each kind of break, and allow each kind of addition."""

import pandas as pd
import pytest

from tests.releases.comparing import as_data, differences
from tests.releases.interface import broken_arguments, broken_flags, describe_arguments


@pytest.mark.parametrize(
    ("today", "faults"),
    [
        (lambda fit, n=3, more=1, *, seed=0, family=None: 0, []),
        (lambda fit, n=3, seed=0: 0, []),
        (lambda fit, n=3: 0, ["seed is gone"]),
        (lambda fit, more=1, n=3, *, seed=0: 0, ["n has moved"]),
        (lambda fit, *, n=3, seed=0: 0, ["n has moved"]),
        (lambda fit, n=4, *, seed=0: 0, ["n no longer defaults to 3"]),
        (lambda fit, n, *, seed=0: 0, ["n no longer defaults to 3"]),
        (lambda fit, n=3, *, seed=0, family: 0, ["family is new and required"]),
    ],
)
def test_arguments(today, faults):
    released = describe_arguments(lambda fit, n=3, *, seed=0: 0)
    assert broken_arguments(released, describe_arguments(today)) == faults


@pytest.mark.parametrize(
    ("change", "is_break"),
    [
        ({"choices": ["a", "b", "c"]}, False),
        ({"choices": ["a"]}, True),
        ({"default": "b"}, True),
        ({"required": True}, True),
        ({"takes_value": False}, True),
    ],
)
def test_flags(change, is_break):
    flag = {"default": "a", "required": False, "takes_value": True, "choices": ["a", "b"]}
    assert bool(broken_flags({"--x": flag}, {"--x": flag | change})) == is_break


@pytest.mark.parametrize(
    ("today", "is_break"),
    [
        ({"rate": [0.5000001], "note": ["reworded"], "new": [1]}, False),
        ({"new": [1], "rate": [0.5], "note": ["a"]}, True),
        ({"rate": [0.51], "note": ["a"]}, True),
        ({"rate": [None], "note": ["a"]}, True),
        ({"rate": [0.5]}, True),
        ({"rate": [0.5, 0.5], "note": ["a", "a"]}, True),
    ],
)
def test_tables(today, is_break):
    released = as_data(pd.DataFrame({"rate": [0.5], "note": ["a"]}))
    assert any(differences(released, as_data(pd.DataFrame(today)))) == is_break
