"""The Patient page's forecasts of staying on a treatment, and the check of them."""

from dataclasses import dataclass

import streamlit as st

from dashboard import session
from dashboard.charts import chart
from dashboard.hosting.workspaces import Workspace
from dashboard.text import note, say, show_table
from dashboard.widgets import job_status, start_job
from mmmcore import Placement, Runner
from mmmcore.analysis.reporting import display
from mmmcore.figures.calibration import calibration_plot
from mmmcore.models.fitted import Fitted
from mmmcore.summaries.calibration import Calibration, calibration
from mmmcore.summaries.forecasts import staying_in_words
from mmmcore.summaries.states import is_untreated

_MOST_DESTINATIONS = 5


@dataclass
class _Check:
    """Where a job leaves its result."""

    fit: Fitted
    result: Calibration | None = None


def show_staying(placement: Placement) -> None:
    """How long people with this history stay as they are, and where they go then."""
    treatment = placement.by_step["treatment"].iloc[-1]
    if placement.staying.empty and not placement.forecast_limits:
        return
    untreated = is_untreated(treatment)
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("Staying untreated" if untreated else "Staying on treatment", anchor=False)
        staying = placement.staying
        for after, chance in zip(staying["after"], staying["probability"], strict=True):
            say(staying_in_words(treatment, after, chance))
        if placement.forecast_limits:
            note(placement.forecast_limits)
        if not staying.empty:
            note(
                "These are the model's estimates of staying without a break, counted from the "
                f"end of this history. {display.NO_ADVICE}"
            )
    if placement.destinations.empty:
        return
    with right:
        heading = "What ends the untreated time" if untreated else "Where people go when they leave"
        st.subheader(heading, anchor=False)
        table = display.forecast(placement.destinations.head(_MOST_DESTINATIONS))
        show_table(table.rename(columns={"Treatment": "Next"}), "destinations")
        note("The chance is for this history. The count is of all who left, whatever theirs.")


def show_calibration(space: Workspace, fit: Fitted) -> None:
    """The calibration plot, once somebody has asked for it."""
    check = space.cached(_Check, fit)

    def work(runner: Runner) -> None:
        check.result = calibration(fit, seed=fit.key.settings.seed, runner=runner)

    say(
        "The model is fitted again five times, each time without a fifth of the patients. From one "
        "point in their histories, it forecasts whether the left-out patients stay as they are."
    )
    result = check.result
    if result is None:
        if st.button("Check the forecasts", disabled=space.busy or not session.may_analyse()):
            start_job(space, "Checking the forecasts", work)
        job_status(space)
        return
    say(result.summary)
    chart(calibration_plot(result), "Forecasts against what happened")
    sampled = f" {result.sample:,} random patients took part." if result.sample else ""
    note(
        "Each point is a group with similar forecasts, and its bar a 95% interval. Above the "
        "diagonal, more people stayed than was forecast. Patients whose follow-up ended count "
        f"until then.{sampled} Forecasts may do worse in another clinic or period. "
        f"{display.NO_ADVICE}"
    )
