import numpy as np
import pandas as pd
import pytest

from mmmcore.figures.step_curves import CurveGroup, axis_with, band_and_line
from mmmcore.outcomes.curves import kaplan_meier

COLUMNS = ("ci_low", "ci_high", "estimate")  # in the order of the traces


def drawn(n_patients):
    rng = np.random.default_rng(0)
    time = rng.exponential(10, n_patients).clip(max=20)  # one long step at the end
    rows = pd.DataFrame(vars(kaplan_meier(time, rng.random(n_patients) < 0.7)))
    group = CurveGroup(key=1, rows=rows, name="A", short_name="A", colour="#000000")
    columns = ("estimate", "ci_low", "ci_high")
    return rows, band_and_line(group, axis_with([0, 20], "steps"), columns, in_legend=True)


def test_a_short_curve_keeps_every_step():
    rows, (_, _, line) = drawn(400)
    assert line["y"].tolist() == rows["estimate"].tolist()


def test_a_long_curve_is_drawn_with_few_points_and_no_visible_change():
    rows, traces = drawn(20_000)
    for column, trace in zip(COLUMNS, traces, strict=True):
        assert len(trace["x"]) < 600 and trace["x"][-1] == 20
        on_show = trace["y"][np.searchsorted(trace["x"], rows["time"], side="right") - 1]
        assert on_show == pytest.approx(rows[column].fillna(rows["estimate"]), abs=0.002)
