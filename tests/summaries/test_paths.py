"""Paths, mean times and comparisons by hand, and the patients behind every count."""

import numpy as np
import pytest

import demo_data
import mmmcore
from mmmcore.summaries.mean_time import ever_on
from mmmcore.summaries.paths import on_branch, on_path, patient_table, search_paths
from mmmcore.summaries.pathways import in_flows, most_lines, on_at_step
from tests.summaries.partitions import Given
from tests.summaries.test_clock import timed
from tests.support import cohort_of


@pytest.fixture(scope="module")
def groups():
    return Given(timed(["AAB", "A-B", "ABABC", "AA+", "--", "B?C"]), [1, 2, 1, 1, 2, 2])


def who(flags):
    return np.flatnonzero(flags).tolist()


def test_whole_paths(groups):
    table = mmmcore.treatment_paths(groups)
    assert table["path"].map("".join).tolist() == ["AB", "ABABC", "A", "", "BC"]
    assert table["patients"].tolist() == [2, 1, 1, 1, 1]
    assert table["cluster_1"].tolist() == [1, 1, 1, 0, 0]
    assert table["share"][0] == 2 / 6
    assert [who(on_path(groups.cohort, path)) for path in table["path"]] == [
        [0, 1],
        [2],
        [3],
        [4],
        [5],
    ]
    assert most_lines(groups.cohort) == 5


@pytest.mark.parametrize(
    ("words", "rows"),
    [
        ("", [0, 1, 2, 3, 4]),
        ("b -> c", [1, 4]),
        ("B, B", [1]),
        ("c b", []),
        ("never", [3]),
        (".*", []),
    ],
)
def test_a_search_goes_by_order(groups, words, rows):
    assert search_paths(mmmcore.treatment_paths(groups), words).index.tolist() == rows


def test_a_tree_pools_rare_branches():
    cohort = cohort_of(["AB"] * 4 + ["AC", "AD", "A", "A", "BAC", "ABC"])
    tree = mmmcore.path_tree(Given(cohort, [1] * 10), least_share=0.2)
    rows = [
        ("".join(row.path), "".join(sorted(row.pooled)), row.patients) for row in tree.itertuples()
    ]
    assert rows == [
        ("", "", 10),
        ("A", "", 9),
        ("AB", "", 5),
        ("ABC", "", 1),
        ("A", "CD", 2),
        ("B", "", 1),
    ]
    assert who(on_branch(cohort, ["A"], ["C", "D"])) == [4, 5]


def test_mean_time_counts_those_who_never_took_it(groups):
    table = mmmcore.mean_time(groups).set_index(["cluster", "treatment"])
    # Steps of 3 months. Cluster 1 has 2 + 2 + 2 of A and 1 + 2 of B; cluster 2 has one of A.
    assert table.loc[(1, "A")].tolist() == [3, 3, 6, 6, "months"]
    assert table.loc[(1, "B")].tolist() == [2, 3, 3, 4.5, "months"]
    assert table.loc[(2, "A")].tolist() == [1, 3, 1, 3, "months"]
    assert set(table.index.get_level_values("treatment")) == {"A", "B", "C"}


@pytest.mark.parametrize("is_demo", [False, True])
def test_every_count_is_the_length_of_its_list(groups, is_demo):
    fit = demo_data.analysis().fit if is_demo else groups
    cohort = fit.cohort
    every = 9 if is_demo else 1

    def n_listed(flags, cluster):
        return (flags & (fit.clusters == cluster)).sum()

    flows = mmmcore.line_flows(fit, cluster=2, n_lines=5)
    for row in flows.index[::every]:
        assert n_listed(in_flows(cohort, flows.loc[[row]]), 2) == flows["patients"][row]
    for row in mmmcore.treatment_paths(fit)[::every].itertuples():
        assert on_path(cohort, row.path).sum() == row.patients
    for row in mmmcore.path_tree(fit)[::every].itertuples():
        assert n_listed(on_branch(cohort, row.path, row.pooled), row.cluster) == row.patients
    for row in mmmcore.mean_time(fit)[::every].itertuples():
        assert n_listed(ever_on(cohort, row.treatment), row.cluster) == row.patients
    for row in mmmcore.treatment_shares(fit, 5)[::every].itertuples():
        assert n_listed(on_at_step(cohort, row.treatment, row.step), row.cluster) == row.patients


def test_a_list_keeps_a_column_that_is_called_path():
    cohort = cohort_of(["AB", "B", "BA"], path=["x", "y", "z"])
    assert patient_table(cohort, np.array([2, 0])).to_dict("list") == {
        "patient_id": ["p002", "p000"],
        "path": ["B → A", "A → B"],
        "path (from the file)": ["z", "x"],
    }


def sizes(groups):
    return list(zip(groups.names, groups.sizes.tolist(), strict=True))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        # The bulk runs from 23 to 55, and a quarter of that rounds up to a width of 10.
        (
            [*range(20, 60), None],
            [
                ("Under 30", 10),
                ("30 to 39", 10),
                ("40 to 49", 10),
                ("50 or more", 10),
                ("Not recorded", 1),
            ],
        ),
        (
            [0.1, 0.15, 0.2, 0.3, 0.35, 0.4],
            [
                ("Under 0.2", 2),
                ("0.2 to under 0.3", 1),
                ("0.3 to under 0.4", 2),
                ("0.4 or more", 1),
            ],
        ),
        (
            [0] * 95 + [1, 2, 3, 4, 7],
            [("Under 2", 96), ("2 to 3", 2), ("4 to 5", 1), ("6 or more", 1)],
        ),
        ([10, 2, 2], [("2", 2), ("10", 1)]),
        (list("hhabcdefg"), [("h", 2), *((each, 1) for each in "abcde"), ("All other values", 2)]),
    ],
)
def test_levels_and_bands(values, expected):
    assert sizes(mmmcore.level_groups(cohort_of(["A"] * len(values), x=values), "x")) == expected


def test_two_subgroups_count_nobody_twice():
    cohort = cohort_of(["A"] * 6, age=[20, 30, 40, 50, 60, None], sex=list("FMFMFM"))
    both = mmmcore.two_subgroups(cohort, "age<45", "sex=F", names=["young", "women"])
    assert sizes(both) == [("Only young", 1), ("Only women", 1), ("In both", 2)]
    assert dict(zip(both.cohort.ids, both.clusters, strict=True)) == {
        "p000": 3,
        "p001": 1,
        "p002": 3,
        "p004": 2,
    }
    assert (both.n_both, both.n_neither) == (2, 2)
    rest = mmmcore.two_subgroups(cohort, "age<45", among="sex=M")
    assert sizes(rest) == [("First subgroup", 1), ("Everybody else", 2)]
    assert (rest.n_both, rest.n_neither) == (0, 0)
    with pytest.raises(mmmcore.InputError, match=r"No patient is in the subgroup .Second"):
        mmmcore.two_subgroups(cohort, "age<45", "age>70")
