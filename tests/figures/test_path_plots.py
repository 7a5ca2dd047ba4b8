"""The figures of Explore, against values worked out by hand."""

import re

import numpy as np
import pytest

import mmmcore
from mmmcore import figures
from mmmcore.summaries.pathways import in_flows
from tests.summaries.partitions import Given
from tests.support import cohort_of


@pytest.fixture(scope="module")
def groups():
    return Given(cohort_of(["AAB", "AB", "ABAC", "AA", "CB"]), [1, 1, 1, 2, 2])


def test_flows_print_counts_that_their_clicks_list(groups):
    table = mmmcore.line_flows(groups, n_lines=4)
    figure = figures.lines_plot(table, groups.cohort)
    *shapes, blocks, counts, targets = figure.data
    texts = [
        re.sub("</?b>", "", each.text).replace("<br>", " ") for each in figure.layout.annotations
    ]
    assert texts[:4] == [
        "Line 1 5 patients",
        "Line 2 4 patients",
        "Line 3 1 patient",
        "Line 4 1 patient",
    ]
    assert list(zip(blocks.base, texts[4:], strict=True)) == [
        (0, "A 4"),
        (2, "A 1"),
        (1, "B 4"),
        (0, "C 1"),
        (3, "C 1"),
        (1, "No further switch 1"),
        (2, "No further switch 3"),
    ]
    listed = [in_flows(groups.cohort, table.loc[rows]).sum() for rows in blocks.meta]
    assert listed == [4, 1, 4, 1, 1, 1, 3]
    assert sorted(int(text.split()[0]) for text in counts.text) == [1, 1, 1, 1, 3, 3]
    assert set(targets.meta) == set(table.index)
    for row, words in set(zip(targets.meta, targets.hovertext, strict=True)):
        assert f"<br>{in_flows(groups.cohort, table.loc[[row]]).sum()} of " in words

    # Labels stand above the blocks, and no band enters a column of blocks.
    band_x = np.concatenate([shape.x for shape in shapes])
    for left, width in zip(blocks.base, blocks.x, strict=True):
        assert not ((band_x > left + 1e-9) & (band_x < left + width - 1e-9)).any()


def test_a_sunburst_for_each_group(groups):
    figure = figures.sunburst_plot(mmmcore.path_tree(groups), groups.cohort, ["One", "Two"])
    first = figure.data[0]
    assert first.labels[1:] == ("A", "B", "A")
    assert first.values == (3, 3, 3, 1)
    assert first.parents == ("", *first.ids[:-1])
    titles = [each.text for each in figure.layout.annotations]
    assert titles == ["<b>One</b><br>3 patients", "<b>Two</b><br>2 patients"]


def test_mean_time_bars(groups):
    figure = figures.mean_time_plot(mmmcore.mean_time(groups), groups.cohort, ["One", "Two"])
    treatments = figure.layout.yaxis.ticktext
    assert treatments == ("A", "B", "C")
    drawn = {
        bars.name: {treatments[y]: x for x, y in zip(bars.x, bars.y, strict=True)}
        for bars in figure.data
    }
    assert drawn == {
        "One (3 patients)": {"A": 5 / 3, "B": 1, "C": 1 / 3},
        "Two (2 patients)": {"A": 1, "B": 0.5, "C": 0.5},
    }
    assert figure.layout.xaxis.title.text.startswith("Mean steps a patient")
