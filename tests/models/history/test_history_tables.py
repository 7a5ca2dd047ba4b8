import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import norm

import mmmcore
from mmmcore.figures.leaving import destination_plot, leaving_plot
from mmmcore.models.history.effects import effect_shapes
from mmmcore.models.history.parameters import HistoryParameters
from mmmcore.models.history.result import HistoryFit
from mmmcore.models.settings import FitKey, FitSettings
from mmmcore.summaries.leaving import family_table, pace_in_words
from tests.support import cohort_of, steps_table


def fit_of(cohort, n_clusters=1, pace_sd=0.0, **given):
    """Effects that are not `given` are zero."""
    shapes = effect_shapes(len(cohort.states), n_clusters)
    effects = {name: np.zeros(shape) for name, shape in shapes.items()}
    effects.update({name: np.array(values, dtype=float) for name, values in given.items()})
    coefficients = np.zeros((n_clusters, 1))
    return HistoryFit(
        cohort=cohort,
        made_by=FitKey("history", n_clusters, FitSettings()),
        parameters=HistoryParameters(cohort.states, cohort.terms, effects, coefficients, pace_sd),
        ridge=0.0,
        converged=True,
        searches=(0.0,),
        trace=(0.0,),
        search_sample=None,
    )


def test_leaving_by_hand():
    # The odds are 1 in the first step, 1/3 in the second and 1/4 in the next two; later, double.
    cohort = cohort_of(["AAAAB", "ABAA", "AAC"])
    fit = fit_of(cohort, leave_band=np.log([1, 1 / 3, 1 / 4, 1, 1, 1]), leave_later=np.log(2))
    table = family_table(fit, "leaving")
    on_a = table[table["treatment"] == "A"]
    assert on_a["first_step"].tolist() == [1, 2, 3]
    assert on_a["last_step"].tolist() == [1, 2, 4]
    assert on_a["at_risk"].tolist() == [4, 2, 2]
    assert on_a["left"].tolist() == [1, 1, 1]
    assert on_a["probability"].tolist() == pytest.approx([(3 / 2 + 2 / 3) / 4, 1 / 4, 1 / 5])
    assert set(table["treatment"]) == {"A", "B"}  # nobody was seen after a step on C
    assert "from_months" not in table


def test_those_who_remain_are_slower_than_the_middle_pace():
    def mean(function):
        return quad(lambda z: function(expit(0.8 * z)) * norm.pdf(z), -9, 9)[0]

    table = family_table(fit_of(cohort_of(["AAA", "B"]), pace_sd=0.8), "leaving")
    having_stayed_twice = mean(lambda p: p * (1 - p) ** 2) / mean(lambda p: (1 - p) ** 2)
    assert table["probability"].tolist() == pytest.approx([having_stayed_twice] * 2, abs=1e-4)
    assert table["at_middle_pace"].tolist() == pytest.approx([0.5, 0.5])


def test_a_patient_counts_towards_each_cluster_by_membership():
    # The chances of leaving are 1/2 and 1/4, so one who leaves is in the first by two to one.
    fit = fit_of(cohort_of(["AB"]), 2, cluster_leave=np.log([1, 1 / 3]))
    leaving = family_table(fit, "leaving")
    assert leaving["at_risk"].tolist() == pytest.approx([2 / 3, 1 / 3])
    assert leaving["probability"].tolist() == pytest.approx([1 / 2, 1 / 4])
    assert family_table(fit, "destinations")["count"].tolist() == pytest.approx([2 / 3, 1 / 3])


def test_destinations_by_hand():
    # B is left once on a first line, for even chances, and twice after A, which is then 3 to 1.
    fit = fit_of(cohort_of(["BC", "ABA", "ABC"]), back=np.log(3))
    table = family_table(fit, "destinations")
    from_b = table[table["from"] == "B"].set_index("to")
    assert from_b["probability"].to_dict() == pytest.approx({"A": 2 / 3, "C": 1 / 3})
    assert from_b["count"].to_dict() == {"A": 1, "C": 2}
    assert from_b["of"].tolist() == [3, 3]
    labels = destination_plot(table, fit.cohort).layout.yaxis.ticktext
    assert labels == ("B (3)", "A (2)")


def test_nobody_leaves_death():
    steps = steps_table(["AADD", "ABD"]).replace({"treatment": {"D": "Died"}})
    fit = fit_of(mmmcore.load_cohort(steps))
    destinations = family_table(fit, "destinations")
    assert set(family_table(fit, "leaving")["treatment"]) == {"A", "B"}
    assert set(destinations["from"]) == {"A", "B"}
    assert "Died" in set(destinations["to"])


def test_calendar_steps_are_given_in_months():
    records = pd.DataFrame(
        [(i, "A", "2019-01-01", "2020-06-30") for i in range(12)],
        columns=["patient_id", "treatment", "start_date", "end_date"],
    )
    cohort = mmmcore.load_cohort(records, window="3m", calendar=True)
    table = family_table(fit_of(cohort), "leaving")
    assert table["from_months"].tolist() == pytest.approx([0, 3, 6, 12])
    assert table["to_months"].tolist() == pytest.approx([3, 6, 12, 24])
    labels = leaving_plot(table, cohort).data[0].x
    assert [label.split("\N{EN DASH}") for label in labels][2] == ["6", "12"]


@pytest.mark.parametrize(
    ("pace_sd", "words"),
    # The 5th and 95th percentiles of a normal are 3.29 SDs apart.
    [(np.log(5) / 3.29, "about 5 times"), (0.2, "about 1.9 times"), (0, "little"), (2, "over 100")],
)
def test_pace_in_words(pace_sd, words):
    table = family_table(fit_of(cohort_of(["AB"]), pace_sd=pace_sd), "pace")
    assert words in pace_in_words(table, 1)
