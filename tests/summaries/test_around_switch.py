from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mmmcore
from mmmcore import figures
from tests.support import cohort_of, upload

# a switches on 1 January 2018 and again later. b switches after 100 days, and leaves 50 days on.
# c never switches. d stops for two years, which is no switch.
TREATMENTS = """patient_id,drug,start,stop
a,A,2016-01-01,2018-01-01
a,B,2018-01-01,2019-06-01
a,C,2019-06-01,2020-01-01
b,A,2017-01-01,2017-04-10
b,B,2017-04-10,2017-05-30
c,A,2016-01-01,2020-01-01
d,A,2016-01-01,2016-06-01
d,B,2018-06-01,2020-01-01
"""
PATIENTS = """patient_id,site,follow_up_start,follow_up_end
a,x,2016-01-01,2019-12-31
b,x,2017-01-01,2017-05-30
c,x,2016-01-01,2019-12-31
d,y,2016-01-01,2019-12-31
"""
EVENTS = """patient_id,date,kind,count
a,2017-01-01,relapse,1
a,2017-01-02,relapse,2
a,2018-01-01,relapse,1
a,2018-01-02,mri,1
a,2019-01-01,relapse,1
a,2019-01-02,relapse,1
b,2017-03-01,relapse,1
c,2017-12-01,relapse,1
d,2018-05-01,relapse,1
"""


def by_site(unobserved=None, **options):
    cohort = mmmcore.load_cohort(*map(upload, (TREATMENTS, PATIENTS, EVENTS)), **options)
    groups = mmmcore.groups_by(replace(cohort, unobserved=unobserved), "site")
    return mmmcore.rates_around_switch(groups, "relapse")


@pytest.mark.parametrize("calendar", [False, True])
def test_events_and_days_around_the_first_switch_by_hand(calendar):
    table = by_site(calendar=calendar)
    x = table[table["cluster"] == 1]
    assert x["period"].tolist() == ["before", "after"]
    assert x["patients"].tolist() == [2, 2]
    assert x["events"].tolist() == [4, 1]
    assert x["rate"].tolist() == pytest.approx([4 / 465 * 365.25, 1 / 415 * 365.25])
    assert np.isnan(table.loc[table["cluster"] == 2, "rate"]).all()
    (line,) = figures.around_switch_plot(table, ["x", "y"]).data
    assert list(line.y) == x["rate"].tolist()


def test_unobserved_days_are_not_in_the_denominator():
    away = {"patient": [0], "start": pd.Timestamp("2018-07-01"), "stop": pd.Timestamp("2018-10-01")}
    table = by_site(pd.DataFrame(away))
    days = table.loc[table["cluster"] == 1, "person_years"] * 365.25
    assert days.tolist() == pytest.approx([465, 415 - 92])


def test_a_selection_without_that_event_has_a_rate_of_zero():
    cohort = mmmcore.load_cohort(*map(upload, (TREATMENTS, PATIENTS, EVENTS)))
    only_b = mmmcore.filtered(cohort, ["site=x", "first_date>2016"])
    table = mmmcore.rates_around_switch(only_b, "mri").query("cluster == 0")
    assert table["rate"].tolist() == [0, 0]
    assert (table["person_years"] * 365.25).tolist() == pytest.approx([100, 50])


def test_a_cohort_without_that_event_is_refused():
    with pytest.raises(mmmcore.InputError, match="no events of the kind"):
        mmmcore.rates_around_switch(mmmcore.groups_by(cohort_of(["AB"]), ["all"]), "relapse")
