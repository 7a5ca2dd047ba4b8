import itertools

import numpy as np
import pytest
from coloraide import Color

from mmmcore import figures
from mmmcore.figures.style import plain, treatment_colours
from tests.support import cohort_of


def test_rows_are_sorted_and_blank_after_the_last_step():
    heatmap = figures.sequence_plot(cohort_of(["BA", "AB", "AAAAB", "A"]), 4).data[0]
    np.testing.assert_array_equal(
        heatmap.z,
        [[0, 0, 0, 0], [0, 1, np.nan, np.nan], [0] + [np.nan] * 3, [1, 0, np.nan, np.nan]],
    )


def test_a_panel_a_cluster_and_a_row_a_patient(small_fit):
    panels = [trace for trace in figures.sequence_plot(small_fit).data if trace.type == "heatmap"]
    assert [panel.z.shape for panel in panels] == [(size, 10) for size in small_fit.sizes]


@pytest.mark.parametrize("vision", [None, "protan", "deutan", "tritan"])
def test_ten_colours_can_be_told_apart(vision):
    colours = [Color(code) for code in treatment_colours(cohort_of(["ABCDEFGHIJ"]))]
    seen = [colour.filter(vision).clip("srgb") if vision else colour for colour in colours]
    assert min(a.delta_e(b, method="2000") for a, b in itertools.combinations(seen, 2)) > 14


def test_markup_is_escaped():
    assert plain('<a href="x">%{y}</a>') == '&lt;a href="x"&gt;&#37;{y}&lt;/a&gt;'
