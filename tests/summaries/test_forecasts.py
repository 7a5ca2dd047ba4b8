import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

import mmmcore
from benchmarks.memory_cohorts import DESIGNS, draw_cohort
from mmmcore.figures.calibration import calibration_plot
from mmmcore.models.design import Histories
from mmmcore.models.registry import likelihood_family
from mmmcore.summaries.calibration import (
    calibration,
    observed_staying,
    starting_points,
    time_to_leaving,
)
from mmmcore.summaries.forecasts import horizons_of, staying_in_words
from tests.support import cohort_of, steps_table


def timed(sequences, step_length="3m"):
    steps = steps_table(sequences).replace({"treatment": {"-": "No treatment", "+": "Died"}})
    return mmmcore.load_cohort(steps, step_length=step_length)


@pytest.fixture(scope="module")
def with_memory():
    return draw_cohort(replace(DESIGNS["one population, varying pace"], n_patients=3000), 1)[0]


def test_a_chain_stays_and_leaves_by_hand():
    fit = mmmcore.fit(timed(["A" * 10 + "B"] * 15 + ["A" * 10 + "C"] * 5), 1)
    placed = mmmcore.place_history(fit, ["A"])
    counts = np.array([180, 15, 5])
    row = (counts + 20 * (counts + 0.1) / 200.3) / 220
    assert placed.staying["after"].tolist() == ["6 months", "1 year", "2 years"]
    assert placed.staying["probability"].tolist() == pytest.approx(row[0] ** np.array([2, 4, 8]))
    assert placed.destinations["probability"].tolist() == pytest.approx(row[1:] / row[1:].sum())
    assert placed.destinations[["seen", "of"]].to_numpy().tolist() == [[15, 20], [5, 20]]
    assert placed.forecast_limits == ""


def test_no_forecast_reaches_past_the_stays_that_were_seen():
    fit = mmmcore.fit(timed(["A" * 10 + "B"] * 10 + ["A" * 30] * 9), 1)
    given = [len(mmmcore.place_history(fit, ["A"] * d).staying) for d in (3, 4, 7, 8, 9, 10)]
    assert given == [3, 2, 2, 1, 1, 0]
    assert "no forecast for 2 years" in mmmcore.place_history(fit, ["A"] * 4).forecast_limits


def test_the_history_model_stays_by_hand(small_fit):
    fit = mmmcore.fit(small_fit.cohort, 1, model="history")
    fit = replace(fit, parameters=replace(fit.parameters, pace_sd=0.8))
    # The second to fifth steps of a first line lie in the bands that start at 2, 3, 3 and 5.
    logits = fit.parameters.leaving_logits[0, [0, 1, 2, 2, 3], 0, 0]
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    stays = weights @ expit(-logits - 0.8 * nodes[:, None]).cumprod(axis=1)
    patient = Histories.of_one([np.array([0, 0])], fit.cohort.design[0])
    found = likelihood_family("history").staying(fit, patient, np.array([2, 4]), np.ones((1, 1)))
    assert found[0] == pytest.approx(stays[[2, 4]] / stays[0], rel=1e-3)


@pytest.mark.parametrize("model", ["chain", "history"])
def test_forecasts_of_a_mixture_add_up_over_the_ways_of_leaving(small_fit, model):
    fit = mmmcore.fit(small_fit.cohort, 2, model=model, searches=2)
    family = likelihood_family(model)
    steps = np.array([1, 0, 0])
    design = fit.cohort.design[0]
    patient = Histories.of_one([steps], design)
    course = family.follow(fit, steps, design, is_new=False)
    membership = course.running[-1]
    staying = family.staying(fit, patient, np.array([1]), membership[None])
    assert staying[0, 0] == pytest.approx(course.forecast[0])
    at_once = family.destinations(fit, patient, 1, membership)
    assert at_once == pytest.approx([0, *course.forecast[1:] / course.forecast[1:].sum()])
    if model == "history":
        ways = [np.array([*steps, *[0] * n, b]) for n, b in itertools.product(range(4), (1, 2))]
        chances = np.exp(fit.parameters.score(Histories.of_one(ways, design)).by_patient)
        expected = chances.reshape(4, 2).sum(axis=0) / chances.sum()
        assert family.destinations(fit, patient, 4, membership)[1:] == pytest.approx(expected)


@pytest.mark.parametrize("model", ["chain", "history"])
def test_the_dead_have_no_forecast_and_the_untreated_are_not_on_a_treatment(model):
    fit = mmmcore.fit(timed(["AA----+", "A-----B"] * 10), 1, model=model)
    dead = mmmcore.place_patient(fit, "p000")
    assert dead.staying.empty and dead.destinations.empty and not dead.forecast_limits
    untreated = mmmcore.place_history(fit, ["A", "No treatment"])
    assert len(untreated.staying) == 2 and "followed untreated" in untreated.forecast_limits
    assert set(untreated.destinations["treatment"][:2]) == {"B", "Died"}
    assert "81 are still untreated 1 year" in staying_in_words("No treatment", "1 year", 0.81)
    assert "more than 99 are still on A" in staying_in_words("A", "1 year", 0.999)


@pytest.mark.parametrize(
    ("step_length", "n_steps", "expected"),
    [
        (None, 9, {2: "2 steps", 4: "4 steps", 8: "8 steps"}),
        ("1w", 30, {26: "6 months", 52: "1 year", 104: "2 years"}),
        ("1w", 24, {2: "2 weeks", 4: "4 weeks", 8: "8 weeks"}),
        ("4m", 9, {2: "8 months", 3: "1 year", 6: "2 years"}),
        ("1y", 9, {1: "1 year", 2: "2 years"}),
    ],
)
def test_horizons_are_named_by_their_true_length(step_length, n_steps, expected):
    cohort = timed(["A" * n_steps, "B" * n_steps] * 5, step_length)
    assert {each.steps: each.words for each in horizons_of(cohort)} == expected


def test_what_happened_by_hand():
    cohort = timed(["AB", "AA", "AAB", "AAA B", "AAAA"])
    time, left = time_to_leaving(cohort, cohort.offsets[:-1])
    assert time.tolist() == [1, 1, 2, 2, 3]
    assert left.tolist() == [True, False, True, False, False]
    assert observed_staying(time, left, 2)[0] == pytest.approx(4 / 5 * 2 / 3)
    assert np.isnan(observed_staying(time, left, 4)[0])
    assert observed_staying(time[3:], left[3:], 2) == pytest.approx((1, 0.025**0.5, 1))


def test_a_starting_point_does_not_depend_on_how_long_the_patient_goes_on():
    cohort = cohort_of(["AAB", "A" * 9] * 500)
    points = starting_points(cohort, np.random.default_rng(0))
    assert len(set(cohort.owner[points])) == len(points)
    from_the_first = cohort.owner[points[cohort.position[points] == 0]]
    assert (cohort.lengths[from_the_first] == 3).mean() == pytest.approx(0.5, abs=0.1)


def test_memory_is_calibrated_where_a_chain_is_not(with_memory):
    def gap_and_coverage(model):
        table = calibration(mmmcore.fit(with_memory, 1, model=model)).table
        covered = table["predicted"].between(table["ci_low"], table["ci_high"])
        return (table["predicted"] - table["observed"]).abs().mean(), covered.mean()

    gap, coverage = gap_and_coverage("history")
    assert gap < 0.035 and coverage > 0.8
    gap, coverage = gap_and_coverage("chain")
    assert gap > 0.05 and coverage < 0.5


def test_calibration_is_the_same_on_any_workers_and_is_what_the_figure_shows():
    cohort = draw_cohort(replace(DESIGNS["two clusters"], n_patients=300), 2)[0]
    fit = mmmcore.fit(cohort, 2, model="history", searches=1)
    one, two = (calibration(fit, runner=mmmcore.Runner(workers=n)) for n in (1, 2))
    assert one.table.equals(two.table)
    drawn = np.concatenate([trace.y for trace in calibration_plot(one).data[1::2]])
    assert drawn.tolist() == one.table["observed"].tolist()


@pytest.mark.parametrize("sequences", [["AAB"] * 20, ["A", "B"] * 40])
def test_too_little_follow_up_is_refused(sequences):
    with pytest.raises(mmmcore.InputError, match="cannot be checked"):
        calibration(mmmcore.fit(cohort_of(sequences), 1))
