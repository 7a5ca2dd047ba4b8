"""A reader who tries to work out small counts from a report. It uses nothing of Pathmix.

The reader knows which records are possible, such as that stage IIA is in stage II, but not how many
patients have each. Those numbers are the unknowns. Whatever the page prints or embeds bounds a sum
of them, and integer programming tells whether a small count could be anything but what it is.

Rounded counts are made without one patient of each listed path, and one of each cluster's others.
Who those are is unknown too.

A record has a `cluster` (0 if left out), a `history` of one letter a step, and any other columns.
An outcome's column has the years from the landmark to the event, or `NEVER`. Everybody is followed
equally long, so each estimate on a curve is a plain fraction.
"""

import base64
import html
import json
import re
from itertools import combinations_with_replacement, groupby

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

NEVER = 99
HIDDEN = "hidden"
ON_THINNING = "estimated without one patient"
HALF_A_PERCENT = 0.005
JUST = 1e-3  # turns "at most" into "under"


def tables(page):
    """Each as a list of rows of text, its headings first."""
    return [
        [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row, re.S) for row in table.split("<tr>")[1:]]
        for table in re.findall(r"<table.*?</table>", html.unescape(page), re.S)
    ]


def traces(page, name):
    """The data that are embedded for a figure. None are if it is not drawn."""
    found = re.search(rf'Plotly\.newPlot\(\s*"{name}",\s*', page)
    if found is None:
        return []
    return json.JSONDecoder(object_hook=_unpacked).raw_decode(page, found.end())[0]


def _unpacked(value):
    if "bdata" not in value:
        return value
    return np.frombuffer(base64.b64decode(value["bdata"]), value["dtype"])


def number(cell):
    return int(cell.split()[0].replace(",", ""))


def with_courses(records):
    """With the columns that follow from the history."""
    lines = records["history"].map(lambda steps: "".join(key for key, _ in groupby(steps)))
    return records.assign(path=lines.str[:3], first=lines.str[0], move=lines.str[:2])


class Auditor:
    """All that `page` tells about the numbers of patients with each of the `possible` records."""

    def __init__(self, page, possible):
        self.page = page[page.index("<main>") :]
        self.columns = list(possible)
        self.records = with_courses(possible)
        self.min_cell = int(re.search(r"Counts under (\d+) are hidden", self.page)[1])
        self.facts = []
        cluster = self.records["cluster"].to_numpy()
        self.sizes = [number(n) for n in re.findall(r">([\d,]+) of [\d,]+ patients<", self.page)]
        self.groups = [cluster == k + 1 for k in range(len(self.sizes))] + [cluster > 0]
        self.sizes.append(sum(self.sizes))
        for members, size in zip(self.groups, self.sizes, strict=True):
            self.learn(members, size, size)
        self.read_attrition()
        self.listed = [[] for _ in self.groups[:-1]]
        self.read_paths()
        self.read_thinning()
        self.read_characteristics()
        self.read_outcomes()
        if self.records["history"].str.len().max() > 1:
            self.read_switches()
            self.read_shares()
            self.read_persistence()

    def learn(self, worth, least=-np.inf, most=np.inf, if_left_out=0):
        """The unknowns are the patients with each record, and then those of them left out."""
        both = np.concatenate(np.broadcast_arrays(worth, if_left_out))
        self.facts.append((both.astype(float), least, most))

    def learn_kept(self, worth, least=-np.inf, most=np.inf):
        self.learn(worth, least, most, if_left_out=-1.0 * worth)

    def learn_cell(self, counted, cell):
        if cell != HIDDEN:
            self.learn(counted, number(cell), number(cell))

    def learn_rounded(self, counted, shown, taken=0):
        """`taken` is the most patients who may have been drawn elsewhere."""
        slack = self.min_cell / 2
        self.learn_kept(counted * self.weights, shown - slack, shown + slack + taken - JUST)

    def learn_fraction(self, counted, among, shown):
        self.learn(counted - (shown - HALF_A_PERCENT) * among, least=0)
        self.learn(counted - (shown + HALF_A_PERCENT) * among, most=0)

    def having(self, column, value):
        return (self.records[column] == value).to_numpy()

    def table(self, heading):
        return next((each[1:] for each in tables(self.page) if each[0][0] == heading), [])

    def read_attrition(self):
        lost = [cell for _, cell, _ in self.table("Treatment records set aside") if cell != "none"]
        left_out = self.having("cluster", 0)
        if lost == [HIDDEN]:
            self.learn(left_out, 1, self.min_cell - 1)
        else:
            self.learn_cell(left_out, str(sum(map(number, lost))))

    def read_paths(self):
        for members, card in zip(self.groups, self.page.split('class="card"')[1:], strict=False):
            for path, n in re.findall(r"<li>(.*?)(?: only)? \((\d+)\)</li>", card):
                self.learn_cell(members & self.having("path", path.replace(" → ", "")), n)
        panels = [each for each in traces(self.page, "paths") if each["type"] == "heatmap"]
        for members, listed, panel in zip(self.groups, self.listed, panels, strict=False):
            for lines, n in zip(panel["text"], np.diff(panel["y"]), strict=True):
                self.learn(members & self.having("path", "".join(lines)), n, n)
                listed.append(("".join(lines), int(n)))

    def read_thinning(self):
        self.weights = np.ones(len(self.records))
        is_thinned = ON_THINNING in self.page
        for record in np.eye(len(self.records)):
            self.learn_kept(record, least=0)
        self.learn(0, 0, 0, if_left_out=self.having("cluster", 0))
        for members, listed, size in zip(self.groups, self.listed, self.sizes, strict=False):
            strata = [(members & self.having("path", path), n) for path, n in listed]
            is_listed = self.records["path"].isin([path for path, _ in listed]).to_numpy()
            strata.append((members & ~is_listed, size - sum(n for _, n in listed)))
            for stratum, n in strata:
                n_left_out = int(is_thinned and n > 0)
                self.learn(0, n_left_out, n_left_out, if_left_out=stratum)
                self.weights[stratum] = n / max(n - n_left_out, 1)

    def read_characteristics(self):
        column = None
        named = []
        for variable, measure, *cells in self.table("Variable"):
            if variable:
                column = variable.lower()
                named = []
            if column not in self.records:
                continue
            values = self.records[column]
            level = measure.removesuffix(", n (%)")
            if measure == "mean (SD)":
                self.read_means(values.to_numpy(), cells)
            elif level != measure:
                is_rest = level.startswith("rarer")
                counted = (~values.isin(named) if is_rest else values == level).to_numpy()
                named.append(level)
                self.learn(counted & self.groups[-1], least=1 if is_rest else self.min_cell)
                for members, cell in zip(self.groups, cells, strict=True):
                    self.learn_cell(counted & members, cell)

    def read_means(self, values, cells):
        for members, n, cell in zip(self.groups, self.sizes, cells, strict=True):
            if cell == HIDDEN:
                continue
            mean, sd = map(float, re.findall(r"[\d.]+", cell))
            error = 0.5 * 10.0 ** -len(cell.split()[0].partition(".")[2])
            self.learn(members * values, n * (mean - error), n * (mean + error))
            least = (n - 1) * (sd - error) ** 2
            most = (n - 1) * (sd + error) ** 2 + n * error**2
            self.learn(members * (values - mean) ** 2, least, most)

    def read_outcomes(self):
        for i, section in enumerate(self.page.split('class="outcome">Outcome: ')[1:], start=1):
            years = self.records[section.partition("<")[0].lower()].to_numpy()
            for members, row in zip(self.groups, tables(section)[0][1:], strict=False):
                self.learn_cell(members & (years > 0), row[1])
                self.learn_cell(members & (years > 0) & (years < NEVER), row[2])
            for curve in traces(section, f"outcome{i}"):
                if "customdata" not in curve:
                    continue
                at_start = self.groups[int(curve["legendgroup"]) - 1] & (years > 0)
                a_year = 1 if curve["hovertemplate"].startswith("Years") else 12
                for time, free, n in zip(curve["x"], curve["y"], curve["customdata"], strict=True):
                    at_risk = at_start & (years >= time / a_year)
                    self.learn_cell(at_risk, n)
                    self.learn_fraction(at_risk, at_start, free)

    def read_switches(self):
        for name, *cells in self.table("First change"):
            is_any = name.startswith("Any")
            moved = self.records["move"].str.len().to_numpy() == 2
            counted = moved if is_any else self.having("move", name.replace(" → ", ""))
            for members, size, cell in zip(self.groups, self.sizes, cells, strict=True):
                if cell == HIDDEN:
                    self.learn_kept(counted & members, most=self.min_cell - 1)
                    continue
                self.learn_kept(counted & members, least=self.min_cell)
                if number(cell) < size:  # or else it may have been cut down to the size
                    self.learn_rounded(counted & members, number(cell))

    def read_shares(self):
        bars = {}
        for trace in traces(self.page, "shares"):
            panel = int(trace["xaxis"][1:] or 1) - 1
            for step, share in zip(trace["x"], trace["y"], strict=True):
                if share > 0:  # an empty panel has one bar of no height
                    bars.setdefault((panel, int(step)), {})[trace["legendgroup"]] = share
        for (panel, step), shares in bars.items():
            counts = self.counts_behind(shares, self.sizes[panel])
            taking = self.records["history"].str[step - 1]
            made_up = counts.get("Too few to name") == self.min_cell
            for name, count in counts.items():
                if len(name) == 1:
                    counted = self.groups[panel] & (taking == name).to_numpy()
                    is_commonest = count >= max(counts.values()) - self.min_cell
                    taken = (self.min_cell - 1) * (made_up and is_commonest)
                    self.learn_kept(counted, least=self.min_cell)
                    self.learn_rounded(counted, count, taken)
                else:
                    pooled = self.groups[panel] & ~taking.isin(shares).to_numpy()
                    self.learn_kept(pooled * self.weights, 1, count + self.min_cell / 2 - JUST)
            if "Too few to name" not in shares:
                self.learn_kept(self.groups[panel] & ~taking.isin(shares).to_numpy(), 0, 0)

    def counts_behind(self, shares, size):
        """The multiples of `min_cell` that have these shares, if only one set of them does."""
        reach = (len(shares) + 1) * self.min_cell / 2
        fitting = []
        for total in range(self.min_cell, int(size + reach) + 1, self.min_cell):
            multiples = np.array(list(shares.values())) * total / self.min_cell
            if total >= size - reach and np.allclose(multiples, multiples.round(), atol=0.03):
                fitting.append(dict(zip(shares, multiples.round() * self.min_cell, strict=True)))
        return fitting[0] if len(fitting) == 1 else {}

    def read_persistence(self):
        history = self.records["history"]
        rest = history.map(lambda steps: steps.lstrip(steps[0])).str.len()
        stay = (history.str.len() - rest).where(rest > 0, NEVER).to_numpy()
        drawn = [traces(self.page, f"persistence-by-{by}") for by in ("treatment", "cluster")]
        for curve in drawn[0] + drawn[1]:
            if "customdata" not in curve:
                continue
            name = curve["name"]
            own = self.having("first", name) if len(name) == 1 else self.groups[int(name[-1]) - 1]
            own = own & self.groups[-1]
            for time, still, n in zip(curve["x"], curve["y"], curve["customdata"], strict=True):
                self.learn_fraction(own & (stay > time), own, still)
                self.learn_rounded(own & (stay > time), number(n))

    def small_sets(self, truth):
        """By name, the cells of 1 to `min_cell - 1` patients in any table of two columns."""
        cells = self.records.drop(columns=["cluster", "history"])
        for column in cells.select_dtypes("float"):
            cells[f"ever {column}"] = cells[column] < NEVER
        found = {"left out": self.having("cluster", 0)}
        for pair in combinations_with_replacement(cells, 2):
            for values, rows in cells.groupby(list(dict.fromkeys(pair))).indices.items():
                counted = np.isin(np.arange(len(cells)), rows)
                for k, members in enumerate(self.groups, start=1):
                    found[f"{pair} = {values} in group {k}"] = counted & members
        return {name: each for name, each in found.items() if 0 < truth @ each < self.min_cell}

    def leaks(self, patients):
        """The small counts that can be worked out. The true `patients` only say where to look."""
        tally = patients.groupby(self.columns).size().rename("n").reset_index()
        truth = self.records.merge(tally, how="left")["n"].fillna(0).to_numpy()
        assert truth.sum() == len(patients), "A patient's record is thought impossible."
        known = LinearConstraint(*map(np.array, zip(*self.facts, strict=True)))
        is_truth = LinearConstraint(np.eye(len(truth), 2 * len(truth)), truth, truth)
        assert _solved([known, is_truth]) is not None, "The report is wrong, or misread."

        others = []  # cohorts that agree with all that is shown
        leaks = []
        for name, counted in self.small_sets(truth).items():
            count = truth @ counted
            if any(other @ counted != count for other in others):
                continue
            other = _cohort(known, counted, 0, count - 1)
            if other is None:
                other = _cohort(known, counted, count + 1, np.inf)
            if other is None:
                leaks.append(f"{name}: {count:.0f}")
            else:
                others.append(other)
        return leaks


def _cohort(known, counted, least, most):
    """Patients with each record, such that the count lies in this range. None if there are none."""
    in_range = LinearConstraint(np.append(counted, np.zeros(len(counted))), least, most)
    found = _solved([known, in_range])
    return None if found is None else found[: len(counted)]


def _solved(constraints):
    n_unknowns = constraints[0].A.shape[1]
    found = milp(
        np.zeros(n_unknowns),
        constraints=constraints,
        integrality=np.ones(n_unknowns),
        bounds=Bounds(0, np.inf),
    )
    assert found.status in (0, 2), found.message  # solved, or shown to be impossible
    return found.x.round() if found.success else None
