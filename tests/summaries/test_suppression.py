import numpy as np
import pandas as pd
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import linprog

import mmmcore
from mmmcore.figures.published import coarse_attrition_plot
from mmmcore.summaries.disclosure import Disclosure
from mmmcore.summaries.suppression import hidden_cells, n_shown, pooled_groups
from tests.summaries.partitions import Given
from tests.support import STAY, SWAP, cohort_of


def test_by_hand():
    hidden = hidden_cells(np.array([[2, 20, 90], [10, 11, 80], [50, 60, 70]]), 5)
    assert np.argwhere(hidden).tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert pooled_groups(np.array([40, 9, 3, 0]), 5) == [[0], [1, 2, 3]]
    assert [n_shown(np.array(tally), 5) for tally in ([9, 6, 4], [9, 6, 4, 1], [9, 6], [3])] == [
        1,
        2,
        2,
        0,
    ]


@settings(max_examples=80)
@given(
    arrays(
        np.int64,
        st.tuples(st.integers(2, 4), st.integers(1, 4)),
        elements=st.sampled_from([0, 1, 4, 5, 9, 40]),
    )
)
def test_no_hidden_count_can_be_worked_out_from_the_totals(counts):
    assume(counts.sum(axis=0).min() >= 5)
    (n_rows, n_columns), hidden = counts.shape, hidden_cells(counts, 5)
    table = np.column_stack([counts, counts.sum(axis=1)])
    assert hidden[table < 5].all()
    rows = np.kron(np.eye(n_rows), [1] * n_columns + [-1])
    sums = np.vstack([rows, np.kron(np.ones(n_rows), np.eye(n_columns + 1))])
    bounds = [
        (0, None) if hide else (n, n) for n, hide in zip(table.ravel(), hidden.ravel(), strict=True)
    ]
    for cell in np.eye(table.size)[hidden.ravel()]:
        least, most = (
            s * linprog(s * cell, A_eq=sums, b_eq=sums @ table.ravel(), bounds=bounds).fun
            for s in (1, -1)
        )
        assert most - least >= 1 - 1e-6


def test_what_a_fit_discloses():
    columns = {
        "smoker": [1] * 2 + [0] * 18 + [0, 1] * 10,
        "dose": [0.0] * 18 + [1, 2] + list(range(20)),
        "ward": ["Rare"] + ["North"] * 39,
        "age": [None, *range(37), 50, 51],
    }
    cohort = cohort_of([STAY] * 18 + [STAY + "D"] * 2 + [SWAP] * 20, ["age"], **columns)
    public = Disclosure.of(mmmcore.fit(cohort, 2), 5)
    cells = {
        (name, level, statistic): row for name, level, statistic, row, _ in public.characteristics()
    }
    assert cells["smoker", "1", "n (%)"] == ["hidden", "hidden", "11 (28.2%)"]
    assert cells["dose", "", "mean (SD)"] == ["9.5 (5.9)", "hidden", "hidden"]
    assert "Rare" not in str(cells) and cells["ward", "North", "n (%)"][2] == "39 (100.0%)"
    assert [tally.tolist() for _, tally in public.paths()] == [[20], []]
    assert public.attrition() == [
        ("As read", "0", "hidden"),
        ("No value for 'age'", "hidden", "39"),
    ]


def test_the_never_treated_are_a_range_where_their_cluster_holds_a_few_others():
    ids = [f"p{i:03}" for i in range(56)]
    treatments = pd.DataFrame(
        {"patient_id": ids[:33], "drug": "A", "start": "2010-02-01", "end": "2011-01-01"}
    )
    patients = pd.DataFrame(
        {"patient_id": ids, "diagnosed": "2010-01-01", "last_seen": "2012-01-01"}
    )
    cohort = mmmcore.load_cohort(
        treatments, patients, calendar=True, index="diagnosed", follow_up_end="last_seen"
    )

    def attrition(n_first):
        fit = Given(cohort, [1] * n_first + [2] * (56 - n_first))
        return Disclosure.of(fit, 5).attrition()

    assert [row[1:] for row in attrition(33)] == [("0", "33"), ("23 added", "56")]
    beside_three = attrition(30)
    assert [row[1:] for row in beside_three] == [("0", "hidden"), ("20 to 29 added", "56")]
    boxes = coarse_attrition_plot(beside_three, 5).layout.annotations
    assert "27 to 36 patients" in boxes[0].text
