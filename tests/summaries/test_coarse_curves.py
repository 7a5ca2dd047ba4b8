from itertools import combinations, pairwise

import numpy as np
import pytest

from mmmcore.summaries.coarse_curves import Grid, coarse_curve, safe_places

YEARLY = Grid(years=np.arange(5.0), is_tick=np.ones(5, dtype=bool))


def curve_of(years, cause, grid=YEARLY, min_cell=5, incidence=False, hide_start=False):
    years = np.array(years)
    cause = np.array(cause)
    readings = grid.years[safe_places(years, cause, grid, min_cell, hide_start=hide_start)]
    return coarse_curve(years, cause, readings, incidence=incidence, hide_start=hide_start)


def test_a_year_with_two_events_is_joined_to_the_next():
    years = [0.5] * 10 + [1.5] * 2 + [2.5] * 8 + [4.5] * 20
    curve = curve_of(years, [1] * 20 + [0] * 20)
    assert curve["years"].tolist() == [0, 1, 3, 4]
    assert curve["at_risk"].tolist() == [40, 30, 20, 20]
    assert curve["estimate"].tolist() == [1, 0.75, 0.5, 0.5]


def test_a_curve_stops_before_it_would_leave_a_few_events_over():
    # Read at year 2, the total of 17 events would tell that two came later.
    years = [0.5] * 10 + [1.5] * 5 + [4.2] * 2 + [4.5] * 23
    assert curve_of(years, [1] * 17 + [0] * 23)["years"].tolist() == [0, 1]


@pytest.mark.parametrize("n_events", [0, 1, 4])
def test_few_events_give_no_curve(n_events):
    assert curve_of([3.5] * n_events + [4.5] * 40, [1] * n_events + [0] * 40).empty


def test_a_hidden_start_cannot_be_worked_out_from_the_first_estimate():
    # With nobody censored in the first year, 30 at risk and 75% would make 40 at the start.
    years = [0.5] * 10 + [1.5] * 6 + [4.5] * 24
    curve = curve_of(years, [1] * 10 + [0] * 30, hide_start=True)
    assert curve["years"].tolist() == [0, 2, 3, 4]
    assert np.isnan(curve["at_risk"][0])


@pytest.mark.parametrize("seed", range(30))
def test_no_two_readings_differ_by_a_small_count(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(60, 400))
    min_cell = int(rng.choice([3, 5, 11]))
    years = rng.exponential(3, n)
    cause = rng.choice(3, n, p=[0.5, 0.35, 0.15])
    curve = curve_of(years, cause, Grid.covering(years), min_cell, incidence=True)
    if curve.empty:
        assert n < 15 * min_cell
        return
    for early, late in combinations([*curve["years"], np.inf], 2):
        between = np.bincount(cause[(early <= years) & (years < late)] == 1)
        assert not any(0 < count < min_cell for count in between)
    assert curve["at_risk"].min() >= max(min_cell, 10)
    assert all(early <= late for early, late in pairwise(curve["estimate"]))
    assert (curve["years"] * 12).round(9).mod(1).eq(0).all()
