import re

import demo_data
import mmmcore
from dashboard.cluster_cards import shares_markup
from dashboard.who_counts import WEIGHTED
from mmmcore.figures.style import colours_by_name
from tests.dashboard.test_pages import App
from tests.summaries.partitions import Given
from tests.support import cohort_of


def test_a_cards_plot_has_the_shares_of_its_cluster_and_is_faint_where_few_remain():
    cohort = cohort_of(["A"] * 9 + ["BB"] * 3 + ["AAA"])
    shares = mmmcore.treatment_shares(Given(cohort, [1] * 12 + [2]))
    colours = colours_by_name(cohort)
    first, second, third = re.findall("<span>(.*?)</span>", shares_markup(shares, 1, cohort))[:3]
    assert f'height: 75.0%; background: {colours["A"]}"' in first
    assert f'height: 25.0%; background: {colours["B"]}"' in first
    assert f"height: 100.0%; background: {colours['B']}; opacity" in second
    assert third == ""


def test_a_cluster_has_one_size_on_its_card_and_on_switching(monkeypatch):
    analysis = demo_data.analysis()
    size = analysis.fit.sizes[0]
    weighted_size = round(analysis.fit.posterior[:, 0].sum())
    assert size != weighted_size
    app = App(monkeypatch, opened=analysis)
    assert f"{size} of 900 patients" in app.text
    assert analysis.clusters()[0].headline in app.text

    app.go("switching")
    app.test.session_state["switching tab 6"] = "What sets clusters apart"
    app.test.run()
    assert f" of {size})" in app.text
    assert app.test.subheader[0].value == "Still on it after a year"
    app.test.session_state["switching tab 6"] = "Chances of switching"
    app.test.run()
    assert f" of {size} patients" in app.text
    assert "Intervals: 95%" not in app.text
    app.test.session_state["switching tab 6"] = "Chances of switching"
    app.widget("selectbox", "Count patients").set_value(WEIGHTED).run()
    assert f"differ from this cluster&#x27;s {size} patients" in app.text
    assert "Intervals: 95% bootstrap" in app.text
