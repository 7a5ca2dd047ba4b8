import pandas as pd

from mmmcore import figures

CURVES = pd.DataFrame(
    {
        "cluster": [1, 1, 1, 1, 2, 2],
        "years": [0, 1, 2.5, 6, 0, 0.5],
        "at_risk": [40, 30, 20, 10, 12, 11],
        "estimate": [1, 0.9, 0.8, 0.7, 1, 0.5],
        "ci_low": [None, 0.8, 0.7, 0.6, None, 0.3],
        "ci_high": [None, 0.95, 0.9, 0.8, None, 0.7],
    }
)


def numbers(figure):
    return [list(trace.text) for trace in figure.data if trace.mode == "text"]


def test_numbers_at_risk_are_those_whose_time_is_the_tick_or_later():
    figure = figures.survival_plot(CURVES, ["<b>A", "B"], label="Death")
    assert figure.layout.xaxis.tickvals == tuple(range(7))
    assert numbers(figure) == [
        ["40", "30", "20", "10", "10", "10", "10"],
        ["12", "0", "0", "0", "0", "0", "0"],
    ]
    assert [trace.name for trace in figure.data if trace.showlegend] == ["&lt;b&gt;A", "B"]
    assert figure.layout.yaxis.title.text == "Alive"


def test_given_numbers_at_risk_set_the_ticks_and_may_be_hidden():
    given = pd.DataFrame(
        {"cluster": [1, 1, 2, 2], "years": [0, 0.5, 0, 0.5], "at_risk": [40, 35, "<5", None]}
    )
    figure = figures.survival_plot(CURVES, at_risk=given)
    assert figure.layout.xaxis.tickvals == (0, 6)
    assert figure.layout.xaxis.title.text == "Months since the landmark"
    assert numbers(figure) == [["40", "35"], ["&lt;5", "hidden"]]
