"""Calendar steps against a plain count of days, on random patients."""

import calendar
import datetime as dt
import itertools
import math
import random
from collections import Counter

import pandas as pd
import pytest

import mmmcore
from tests.support import upload

EPOCH = dt.date(1970, 1, 1)
LASTS = {"A": None, "B": 45, "C": 200}
DRUGS = "name,class,lasts\nA,A,\nB,B,45\nC,C,200\n"
GAP_DAYS = 30
COMBINATION_DAYS = 30
# Periods from the 29th, 30th and 31st meet the ends of shorter months.
ORIGINS = [(dt.date(2019, 12, 29) - EPOCH).days + later for later in (0, 1, 2, 32, 33, 62, 246)]


def date(day):
    return EPOCH + dt.timedelta(day)


def months_after(day, months, relative):
    if relative:
        return math.ceil(day + months * 365.25 / 12)
    start = date(day)
    year, month = divmod(start.year * 12 + start.month - 1 + months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    return (dt.date(year, month + 1, min(start.day, last)) - EPOCH).days


def random_patient(rng, dated, with_index):
    origin = rng.choice(ORIGINS)
    records = []
    for i in range(rng.randint(0 if with_index else 1, 7)):
        start = origin + (rng.randrange(0, 600, 5) if i else 0)  # round days make ties
        length = 1 if dated else rng.choice([1, 10, 15, 30, 45, 90, 250])
        records.append((rng.choice("ABC"), start, start + length))
    end = rng.choice([None, origin + rng.randrange(-11, 900, 5)])
    death = rng.choice([None, None, end, origin + rng.randrange(900)])
    index = origin + rng.choice([-61, 0, 31]) if with_index else None
    return {"records": records, "end": end, "death": death, "index": index}


def runs(days, longest_gap):
    """Ranges of days, across gaps that are no longer than this."""
    found = []
    for day in sorted(days):
        if found and day - found[-1].stop <= longest_gap:
            found[-1] = range(found[-1].start, day + 1)
        else:
            found.append(range(day, day + 1))
    return found


def state_by_day(records, usual_lasts):
    own = {drug: set() for drug in LASTS}
    for drug, start, stop in records:
        own[drug].update(range(start, stop))
    covered = {drug: set(days) for drug, days in own.items()}
    for drug, start, _ in records:
        others = [days for other, days in own.items() if other != drug]
        for day in range(start + 1, start + (LASTS[drug] or usual_lasts)):
            if any(day in days and day - 1 not in days for days in others):
                break
            covered[drug].add(day)

    courses = [(drug, run) for drug, days in covered.items() for run in runs(days, GAP_DAYS)]
    states = {}
    for day in {day for _, run in courses for day in run}:
        active = [(drug, run) for drug, run in courses if day in run]
        holding = [
            drug
            for drug, run in active
            if not any(
                later.start > run.start
                and min(run.stop, later.stop) - later.start < COMBINATION_DAYS
                for _, later in active
            )
        ]
        states[day] = " + ".join(sorted(holding))
    return states


def expected(patient, options, usual_lasts, relative):
    """The steps, their first days, each treated day's state, and the last day of follow-up."""
    death = patient["death"]
    records = [each for each in patient["records"] if death is None or each[1] <= death]
    stated = min((day for day in (patient["end"], death) if day is not None), default=None)
    if not records and patient["index"] is None:
        return None
    zero = patient["index"] or min(start for _, start, _ in records)
    end = stated or max((stop - 1 for _, _, stop in records), default=-math.inf)
    limit = stated or math.inf
    if "horizon" in options:
        limit = min(limit, months_after(zero, options["horizon"], relative) - 1)
    end = min(end, limit)
    if end < zero:
        return None

    states = state_by_day(records, usual_lasts)
    window = options["window"]
    if isinstance(window, int):
        bounds = (months_after(zero, n * window, relative) for n in itertools.count())
    else:
        bounds = itertools.count(zero, int(window[:-1]) * {"d": 1, "w": 7}[window[-1]])
    steps = []
    for first, until in itertools.pairwise(bounds):
        if first > end:
            break
        days = [states.get(day, "No treatment") for day in range(first, min(until, end + 1))]
        tally = Counter(days)
        steps.append((max(reversed(days), key=tally.get), first))
    if death is not None and death <= end:
        steps.append(("Died", death))
    treated = {day: state for day, state in states.items() if zero <= day <= limit}
    return steps, treated, min(max([end, *states]), limit)


def days(dates):
    return pd.Series(dates).to_numpy().astype("datetime64[D]").astype(int).tolist()


def load(patients, options, dated, relative):
    def written(day):
        return "" if day is None else str(day if relative else date(day))

    treatments = "id,drug,start\n" if dated else "id,drug,start,stop\n"
    table = "id,follow_up_end,death_date,diagnosed\n"
    for i, patient in enumerate(patients):
        table += ",".join([str(i), *(written(patient[key]) for key in ("end", "death", "index"))])
        table += "\n"
        for drug, start, stop in patient["records"]:
            times = [start] if dated else [start, stop]
            treatments += ",".join([str(i), drug, *map(written, times)]) + "\n"
    return mmmcore.load_cohort(
        upload(treatments),
        upload(table, "p.csv"),
        drugs=upload(DRUGS, "d.csv"),
        calendar=True,
        time_unit="days" if relative else None,
        **options,
    )


@pytest.mark.parametrize(
    ("seed", "dated", "relative", "options"),
    [
        (0, False, False, {"window": 1}),
        (1, True, False, {"window": 3}),
        (2, False, False, {"window": "10d", "lasts": 20, "horizon": 13}),
        (3, True, False, {"window": 2, "lasts": 0, "index": "diagnosed"}),
        (4, False, True, {"window": 1, "index": "diagnosed", "horizon": 7}),
        (5, True, True, {"window": "2w"}),
        (6, False, False, {"window": 3, "index": "diagnosed", "horizon": 14}),
    ],
)
def test_steps_spells_and_follow_up_agree_with_a_count_of_days(seed, dated, relative, options):
    rng = random.Random(seed)
    patients = [random_patient(rng, dated, "index" in options) for _ in range(150)]
    cohort = load(patients, options, dated, relative)

    usual_lasts = options.get("lasts", 90 if dated else 0)
    answers = {str(i): expected(p, options, usual_lasts, relative) for i, p in enumerate(patients)}
    assert list(cohort.ids) == [name for name, answer in answers.items() if answer]
    assert {"No treatment", "Died", "A + C"} <= set(cohort.states)
    for position, name in enumerate(cohort.ids):
        steps, treated, last_day = answers[name]
        own = cohort.owner == position
        states = [cohort.states[state] for state in cohort.steps[own]]
        assert list(zip(states, days(cohort.step_dates[own]), strict=True)) == steps
        spells = cohort.spells[cohort.spells["patient"] == position]
        rows = zip(spells["state"], days(spells["start"]), days(spells["stop"]), strict=True)
        by_day = {day: cohort.states[state] for state, a, b in rows for day in range(a, b)}
        assert by_day == treated
        assert days(cohort.follow_up["end"])[position] == last_day
        assert pd.notna(cohort.deaths[position]) == (states[-1] == "Died")
