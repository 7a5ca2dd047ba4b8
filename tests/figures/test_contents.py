"""What each figure draws, against values worked out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mmmcore
from mmmcore import figures
from mmmcore.figures.style import treatment_colours
from tests.summaries.partitions import Given
from tests.support import cohort_of, fit_at, steps_table

NAN = np.nan


def same(drawn, expected):
    np.testing.assert_allclose(np.array(drawn, float), expected, atol=1e-6)


def links(figure):
    sankey = figure.data[0]
    labels = sankey.node.label
    flows = zip(sankey.link.source, sankey.link.target, sankey.link.value, strict=True)
    return sorted((labels[source], labels[target], size) for source, target, size in flows)


def notes(figure):
    return [annotation.text for annotation in figure.layout.annotations]


@pytest.fixture(scope="module")
def groups():
    """Four who start on A, and two who start on B."""
    cohort = cohort_of(["AAA", "AAB", "ABC", "A", "BB", "B C"], sex=list("FFFMMM"), age=range(6))
    return Given(cohort, [1, 1, 1, 1, 2, 2])


@pytest.fixture(scope="module")
def dated():
    """Two patients followed through 2021 and 2022, with two relapses and then one."""
    episodes = [
        ("p", "A", "2021-01-01", "2021-03-01"),
        ("p", "B", "2021-06-01", "2021-09-01"),
        ("p", "A", "2022-01-01", "2023-01-01"),
        ("q", "A", "2021-01-01", "2023-01-01"),
    ]
    events = [("p", "2021-04-01"), ("p", "2021-10-01"), ("q", "2022-05-01")]
    return mmmcore.load_cohort(
        pd.DataFrame(episodes, columns=["patient_id", "treatment", "start", "stop"]),
        events=pd.DataFrame(events, columns=["patient_id", "date"]).assign(event="Relapse"),
    )


@pytest.fixture(scope="module")
def known_fit():
    """The odds of cluster 2 are 1 to 1 for F, and 3 to 1 for M."""
    cohort = cohort_of(["AA B", "AB", "BA"], ["sex"], sex=list("FFM"))
    chains = [[[0.9, 0.1], [0.5, 0.5]], [[0.3, 0.7], [0.5, 0.5]]]
    initial = [[0.8, 0.2], [0.4, 0.6]]
    parameters = mmmcore.Parameters("AB", cohort.terms, initial, chains, [[0, 0], [0, np.log(3)]])
    return fit_at(cohort, parameters)


def test_sequence_plot(groups):
    figure = figures.sequence_plot(groups, 3, ["On A", "On B"])
    first, second, *legend = figure.data
    same(first.z, [[0, 0, 0], [0, 0, 1], [0, 1, 2], [0, NAN, NAN]])
    assert second.text.tolist() == [["B", "B", ""], ["B", "Missing step", "C"]]
    assert [entry.name for entry in legend] == ["A", "B", "C", "Missing step"]
    assert notes(figure) == ["<b>On A</b><br>4 patients", "<b>On B</b><br>2 patients"]
    for state, entry in enumerate(legend[:3]):
        place = (state - first.zmin) / (first.zmax - first.zmin)
        colour = next(colour for edge, colour in first.colorscale if edge > place)
        assert colour == entry.marker.color == treatment_colours(groups.cohort)[state]


def test_share_plot(groups):
    figure = figures.share_plot(mmmcore.treatment_shares(groups), groups.cohort)
    bars = {(bar.xaxis, bar.name): dict(zip(bar.x, bar.y, strict=True)) for bar in figure.data}
    assert bars == {
        ("x", "A"): {1: 1, 2: 2 / 3, 3: 1 / 3},
        ("x", "B"): {2: 1 / 3, 3: 1 / 3},
        ("x", "C"): {3: 1 / 3},
        ("x2", "B"): {1: 1, 2: 1},
        ("x2", "C"): {3: 1},
    }
    assert [bar.name for bar in figure.data if bar.showlegend] == ["A", "B", "C"]


def test_transition_plot(groups):
    figure = figures.transition_plot(
        mmmcore.transitions(groups).query("cluster == 1"), groups.cohort
    )
    heatmap = figure.data[0]
    same(heatmap.z, [[1, 0, 0], [3 / 5, 2 / 5, 0], [0, 0, 1], [NAN] * 3])
    assert list(heatmap.text[1]) == ["60%", "40%", ""]
    assert heatmap.hovertext[1][1] == "A → B: 40.0%<br>2 of 5 steps"
    assert figure.layout.yaxis.ticktext[1:] == ("A  (5 steps)", "B  (1 step)", "C  (no data)")


def test_flow_plot(groups):
    figure = figures.flow_plot(mmmcore.line_flows(groups, cluster=1), groups.cohort)
    assert links(figure) == [
        ("A", "B", 2),
        ("A", "No further switch", 2),
        ("B", "C", 1),
        ("B", "No further switch", 1),
    ]
    assert notes(figure) == ["<b>Line 1</b>", "<b>Line 2</b>", "<b>Line 3</b>"]


def test_regrouping_plot(groups):
    three = Given(groups.cohort, [1, 1, 1, 3, 2, 2])
    figure = figures.regrouping_plot(mmmcore.regrouping([groups, three]))
    assert links(figure) == [("1", "1", 3), ("1", "3", 1), ("2", "2", 2)]
    assert notes(figure) == ["<b>2 clusters</b>", "<b>3 clusters</b>"]


def test_attrition_plot():
    patients = pd.DataFrame({"patient_id": ["p000", "p001", "p002"], "age": [30, 40, None]})
    cohort = mmmcore.load_cohort(steps_table(["AB", "BA", "ABA"]), patients, covariates=["age"])
    assert notes(figures.attrition_plot(cohort.ledger.by_file()[0])) == [
        "<b>As read:</b> 3 patients, 7 rows",
        "<b>Kept:</b> 2 patients, 4 rows",
        "No value for 'age': 1 patient, 3 rows",
    ]


def test_distribution_plot(groups):
    first, second = figures.distribution_plot(mmmcore.distribution(groups, "sex")).data
    assert (first.type, first.name, first.x) == ("bar", "Cluster 1", ("F", "M"))
    same([first.y, second.y], [[3 / 4, 1 / 4], [0, 1]])
    same(first.customdata, [3, 1])

    seven = Given(cohort_of(["A"] * 8, age=[1, 1, 2, 3, 4, 5, 6, 7]), [1] * 8)
    (line,) = figures.distribution_plot(mmmcore.distribution(seven, "age")).data
    assert line.type == "scatter"
    same([line.x, line.y], [range(1, 8), [2 / 8] + [1 / 8] * 6])


def test_rate_plot(dated):
    figure = figures.rate_plot(mmmcore.yearly_rates(Given(dated, [1, 2]), "Relapse"), ["P", "Q"])
    first, second = figure.data
    years = 365 / 365.25
    assert (first.name, second.name) == ("P", "Q")
    same(np.round(first.x), [2021, 2022])
    same([first.y, second.y], np.array([[2, 0], [0, 1]]) / years)
    # Two events have Poisson's interval on the log scale, and none the exact upper limit.
    factor = np.exp(1.959964 / np.sqrt(2))
    same(first.y + first.error_y.array, np.array([2 * factor, -np.log(0.025)]) / years)
    same(first.y - first.error_y.arrayminus, [2 / factor / years, 0])
    assert figure.layout.xaxis.title.text == "Calendar year"


def test_timeline_plot_by_date(dated):
    figure = figures.timeline_plot(dated, "p")
    a, b, relapses = figure.data

    def days(trace):
        return [None if day is None else str(day)[:10] for day in trace.x]

    assert figure.layout.yaxis.ticktext == ("A", "B", "Relapse")
    assert days(a) == ["2021-01-01", "2021-03-01", None, "2022-01-01", "2023-01-01", None]
    assert days(b) == ["2021-06-01", "2021-09-01", None]
    assert days(relapses) == ["2021-04-01", "2021-10-01"]
    assert [set(trace.y) for trace in figure.data] == [{1}, {2}, {3}]


def test_timeline_plot_by_step(groups):
    b, c = figures.timeline_plot(groups.cohort, "p005").data
    assert (b.name, c.name) == ("B", "C")
    same([b.x, c.x], [[0.55, 1.45, NAN], [2.55, 3.45, NAN]])


def test_firming_plot(known_fit):
    first, second = figures.firming_plot(mmmcore.place_patient(known_fit, "p000")).data
    # Even odds, doubled by starting on A and tripled by staying. A gap tells nothing.
    same(first.y, [1 / 2, 2 / 3, 6 / 7, 6 / 7, 6 / 7])
    same(second.y, [1 / 2, 1 / 3, 1 / 7, 1 / 7, 1 / 7])
    assert first.text == ("Covariates alone", "A", "A", "Missing step", "B")


def test_membership_plot(known_fit):
    first, second = figures.membership_plot(mmmcore.membership_curve(known_fit, "sex")).data
    assert first.x == ("F", "M")
    same([first.y, second.y], [[1 / 2, 1 / 4], [1 / 2, 3 / 4]])

    curve = pd.DataFrame({"value": [20.0, 60.0], "cluster": 1, "probability": [0.1, 0.7]})
    (line,) = figures.membership_plot(curve, "Age").data
    assert line.type == "scatter"
    same([line.x, line.y], [[20, 60], [0.1, 0.7]])


def test_forest_plot():
    table = pd.DataFrame(
        [
            (2, "intercept", 9, 8, 10, 0.1),
            (2, "age", 2, 0.5, 8, 0.7),
            (2, "sex", 4, 1, NAN, 2.0),
            (2, "ward", NAN, NAN, NAN, NAN),
        ],
        columns=["cluster", "term", "odds_ratio", "ci_low", "ci_high", "std_error"],
    )
    figure = figures.forest_plot(table, ["One", "Two"])
    points, arrow = figure.data
    assert (arrow.marker.symbol, list(arrow.y)) == ("triangle-right", [1])
    assert 8 < arrow.x[0] < 10 ** figure.layout.xaxis.range[1]
    assert (points.name, figure.layout.yaxis.ticktext) == ("Two", ("age", "sex", "ward"))
    same([points.x, points.y], [[2, 4, NAN], [0, 1, 2]])
    same(points.error_x.arrayminus, [1.5, 3, NAN])
    assert points.error_x.array[0] == 6
    assert points.error_x.array[1] > 10 ** figure.layout.xaxis.range[1] > 8
    assert notes(figure) == ["Cluster 2: no estimate, see the table"]
    assert figure.layout.annotations[0].y == 2


def test_selection_plot():
    table = pd.DataFrame(
        [(1, -90, 4, False, 170, 175, 176), (2, -70, 0, True, 140, 150, 155)],
        columns=["clusters", "heldout", "heldout_se", "suggested", "aic", "bic", "icl"],
    )
    figure = figures.selection_plot(table)
    assert {trace.name: dict(zip(trace.x, trace.y, strict=True)) for trace in figure.data} == {
        "Held-out": {1: -90, 2: -70},
        "Suggested": {2: -70},
        "AIC": {1: 170, 2: 140},
        "BIC": {1: 175, 2: 150},
        "ICL": {1: 176, 2: 155},
    }
    same(figure.data[0].error_y.array, [4, 0])


@pytest.mark.parametrize(("column", "title"), [("step", "Step"), ("steps", "Steps in a row")])
def test_check_plot(groups, column, title):
    table = pd.DataFrame(
        [
            ("C", 1, 0.1, 0.1, 0.0, 0.3, 6),
            ("A", 1, 0.6, 0.5, 0.4, 0.7, 6),
            ("A", 2, 0.5, 0.3, 0.2, 0.45, 4),
        ],
        columns=["treatment", column, "observed", "simulated", "low", "high", "of"],
    )
    figure = figures.check_plot(table, groups.cohort)
    band, points, _, other = figure.data
    same([band.x, band.y], [[1, 2, 2, 1], [0.4, 0.2, 0.45, 0.7]])
    same([points.x, points.y], [[1, 2], [0.6, 0.5]])
    same(points.customdata, [[6, 0.5], [4, 0.3]])
    assert (other.xaxis, other.marker.color) == ("x2", treatment_colours(groups.cohort)[2])
    assert notes(figure)[:2] == ["A", "C"]
    assert notes(figure)[2].split(" (")[0] == title


@pytest.mark.parametrize(
    ("ridge", "title"), [(0, "Log-likelihood"), (1, "Log-likelihood, less the penalty")]
)
def test_trace_plot(known_fit, ridge, title):
    figure = figures.trace_plot(replace(known_fit, trace=(-9.0, -5.0, -4.5), ridge=ridge))
    assert figure.data[0].y == (-9, -5, -4.5)
    assert figure.layout.yaxis.title.text == title
