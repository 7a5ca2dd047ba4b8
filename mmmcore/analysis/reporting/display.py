"""Result tables as a reader sees them, on a page or in the report: headed in words, and rounded."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mmmcore.errors import counted
from mmmcore.models.partition import ALMOST_NOBODY
from mmmcore.summaries.odds import ratio_in_words
from mmmcore.summaries.switching import move_in_words, move_unit, step_unit
from mmmcore.wording import whole_percent

SYNTHETIC = "Synthetic demo data: no real patients"
NO_ADVICE = "Pathmix describes past prescribing, and recommends nothing."
_NO_BREAK = "\u00a0"
_VERDICT_COLOURS = {"well supported": "#1a9850", "tentative": "#e69f00", "not supported": "#d73027"}
_UNCHECKED_COLOUR = "#8a8f98"
_THREE_DIGITS = "{:#.3g}"
_MODELS = {
    "chain": "The paper's chain",
    "history": "Model with memory",
    "distance": "Similar histories",
}
_SELECTION = {
    "clusters": ("Clusters", "{}"),
    "heldout": ("Held-out", "{:.1f}"),
    "heldout_se": ("SE against best", "{:.1f}"),
    "log_likelihood": ("Log-likelihood", "{:.2f}"),
    "n_parameters": ("Parameters", "{}"),
    "aic": ("AIC", "{:.0f}"),
    "bic": ("BIC", "{:.0f}"),
    "icl": ("ICL", "{:.0f}"),
    "entropy": ("Entropy", "{:.2f}"),
    "silhouette": ("Silhouette", "{:.2f}"),
    "least_jaccard": ("Least overlap on resampling", "{:.2f}"),
    "smallest_cluster": ("Smallest cluster", "{:,}"),
}


def formatted(values: pd.Series, form: str, missing: str = "") -> pd.Series:
    """Each value in the format `form`, such as "{:.1%}", and `missing` where there is none."""
    cells = [missing if pd.isna(value) else form.format(value).rstrip(".") for value in values]
    return pd.Series(cells, index=values.index, dtype="str")


def percent(chance: float) -> str:
    """A whole percentage that is never rounded to certainty."""
    if np.isnan(chance):
        return "no data"
    return whole_percent(chance)


def verdict_colour(level: str) -> str:
    """Green, amber or red, and grey for a fit that was not checked."""
    return _VERDICT_COLOURS.get(level, _UNCHECKED_COLOUR)


def value(cell: object) -> str:
    """One cell of the patients' table."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float | np.floating) and np.isnan(cell):
        return "missing"
    return f"{cell:g}"


def models(table: pd.DataFrame) -> pd.DataFrame:
    """From `models_table`."""
    columns = {
        "Model": table["model"].map(_MODELS),
        "Clusters": table["clusters"],
        "Held-out": formatted(table["heldout"], "{:.1f}"),
        "Silhouette": formatted(table["silhouette"], "{:.2f}"),
        "Least overlap": formatted(table["least_jaccard"], "{:.2f}"),
        "Verdict": table["verdict"],
        "Recommended": table["recommended"].map({True: "yes", False: ""}),
    }
    return pd.DataFrame(columns)


def selection(table: pd.DataFrame, other: pd.Series | None = None) -> pd.DataFrame:
    """From `Selection.table`, or a `Comparison`'s `table` and `other`."""
    table = table.dropna(axis="columns", how="all")
    columns = {}
    for name, (title, form) in _SELECTION.items():
        if name in table:
            columns[title] = formatted(table[name], form)
        if name == "heldout_se" and other is not None:
            columns[f"Held-out, {other.name}"] = formatted(table["clusters"].map(other), "{:.1f}")
    columns["Clusters"] += table.apply(_marks, axis=1)
    return pd.DataFrame(columns)


def one_population(table: pd.DataFrame) -> pd.DataFrame:
    """From `OnePopulation.table`."""
    limits = table.rename(columns={"low": "ci_low", "high": "ci_high"})
    columns = {
        "Clusters": formatted(table["clusters"], "{}"),
        "Silhouette": formatted(table["silhouette"], "{:.2f}"),
        "One population, mean": formatted(table["simulated"], "{:.2f}"),
        "95% of simulated cohorts": _interval(limits, "{:.2f}"),
        "p, allowing for the choice": formatted(table["p_value"], "{:.2f}"),
    }
    return pd.DataFrame(columns)


def _marks(row: pd.Series) -> str:
    marks = [name for name in ("suggested", "recommended") if row.get(name)]
    return f" ({', '.join(marks)})" if marks else ""


def odds_ratios(odds: pd.DataFrame) -> pd.DataFrame:
    """From `Analysis.odds_ratios` or `odds_table`. A comparison is named once, above its rows."""
    repeated = odds["term"] == odds["term"].shift()
    columns = {
        "Comparison": odds["label"].mask(repeated, ""),
        "Cluster": odds["cluster"],
        "Odds ratio": _ratios(odds["odds_ratio"], missing="no estimate"),
        "95% interval": _ratio_interval(odds),
    }
    if odds["note"].any():
        columns["Note"] = odds["note"]
    return pd.DataFrame(columns)


def _ratios(values: pd.Series, missing: str) -> pd.Series:
    cells = [ratio_in_words(ratio) or missing for ratio in values]
    return pd.Series(cells, index=values.index, dtype="str")


def _ratio_interval(table: pd.DataFrame) -> pd.Series:
    low = _ratios(table["ci_low"], missing="← no limit")
    high = _ratios(table["ci_high"], missing="no limit →")
    return (low + " to " + high).where(table["std_error"].notna(), "")


def coefficients(table: pd.DataFrame) -> pd.DataFrame:
    """From `coefficients`. There is a column of notes only if some row has one."""
    low = formatted(table["ci_low"], _THREE_DIGITS, missing="0")
    high = formatted(table["ci_high"], _THREE_DIGITS, missing="no limit")
    estimate = table["estimate"].where(table["odds_ratio"].notna())
    columns = {
        "Cluster": table["cluster"],
        "Term": table["term"],
        "Odds ratio": formatted(table["odds_ratio"], _THREE_DIGITS),
        "95% interval": (low + " to " + high).where(table["std_error"].notna(), ""),
        "Estimate": formatted(estimate, _THREE_DIGITS),
        "Standard error": formatted(table["std_error"], _THREE_DIGITS),
    }
    if table["note"].any():
        columns["Note"] = table["note"]
    return pd.DataFrame(columns)


def characteristics(table: pd.DataFrame, labels: Mapping[str, str] | None = None) -> pd.DataFrame:
    """From `characteristics`, under `Analysis.column_labels`. A variable is named only once."""
    named = table["variable"].map(lambda name: (labels or {}).get(name, name))
    repeated = table["variable"] == table["variable"].shift()
    level = (table["level"] + ", ").where(table["level"] != "", "")
    headings = pd.DataFrame(
        {"Variable": named.mask(repeated, ""), "Measure": level + table["statistic"]}
    )
    cells = table.drop(columns=["variable", "level", "statistic"])
    cells = cells.rename(columns=lambda name: name.replace("cluster_", "Cluster "))
    cells = cells.rename(columns={"overall": "All patients"})
    if "std_difference" in cells:
        differences = formatted(cells.pop("std_difference"), "{:.2f}")
        cells["Std. difference"] = differences.replace("inf", "no overlap")
    return pd.concat([headings, cells], axis=1)


def stability(table: pd.DataFrame) -> pd.DataFrame:
    """From the table of clusters.csv."""
    columns = {
        "Cluster": table["cluster"].astype("str") + ". " + table["name"],
        "Share of patients, by membership": formatted(table["share"], "{:.1%}"),
        "95% interval": _interval(table, "{:.1%}"),
        "Overlap on resampling": formatted(table["jaccard"], "{:.2f}"),
    }
    return pd.DataFrame(columns)


def transitions(table: pd.DataFrame) -> pd.DataFrame:
    """From `transitions`: the moves that were seen, commonest first."""
    seen = table[table["count"] >= ALMOST_NOBODY]
    seen = seen.sort_values("count", ascending=False, kind="stable")
    columns = {
        "Chance of": _moves(seen),
        "Estimate": formatted(seen["probability"], "{:.1%}"),
        "Count": _out_of(seen, "count", "of") + " " + _units(seen, move_unit(table)),
        "95% interval": _interval(seen, "{:.1%}", missing="not computed"),
    }
    if "per" in seen:
        columns["Per"] = seen["per"]
    return pd.DataFrame(columns)


def differences(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """From `differences`, with the `names` of its two clusters."""
    shown = pd.DataFrame({"Chance of": _moves(table)})
    for name, side in zip(names, ("first", "second"), strict=True):
        chance = formatted(table[f"probability_{side}"], "{:.1%}")
        count = _out_of(table, f"count_{side}", f"of_{side}")
        shown[name] = chance + " of " + _units(table, step_unit(table)) + " (" + count + ")"
    if "per" in table:
        shown["Per"] = table["per"]
    return shown


def still_on(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """From `still_on`, with all the clusters' `names`. The most used treatments come first."""
    interval = _interval(table, "{:.0%}").str.replace(" ", _NO_BREAK)
    cells = table["still_on"].map(percent) + " of " + table["patients"].map(_patients)
    cells += (" (" + interval + ")").where(interval != "", "")
    too_few = "too few to say (" + table["patients"].map(_patients) + ")"
    table = table.assign(cell=cells.where(table["still_on"].notna(), too_few))
    started = table.groupby("treatment")["patients"].sum()
    treatments = started.sort_values(ascending=False, kind="stable").index
    shown = pd.DataFrame({"Treatment": treatments})
    for cluster in table["cluster"].unique():
        own = table[table["cluster"] == cluster].set_index("treatment")["cell"]
        shown[names[cluster - 1]] = own.reindex(treatments).fillna("nobody took it").to_numpy()
    return shown


def _patients(count: int) -> str:
    return counted(count, "patient")


def stays(table: pd.DataFrame) -> pd.DataFrame:
    """From one cluster's `time_on_treatment`, most used first. The rule is stated once."""
    table = table.sort_values("total", ascending=False, kind="stable")
    unit = next(iter(table["unit"]), "steps")
    columns = {
        "Treatment": table["treatment"],
        "Stays that ended in a switch": _out_of(table, "switched", "stays"),
        "Stays that ended in a stop": _out_of(table, "stopped", "stays"),
        f"Median stay, {unit}": formatted(table["median"], "{:.1f}", missing="not reached"),
        f"All {unit} on it": formatted(table["total"], "{:,.0f}"),
        "How time is counted": table["rule"].mask(table["rule"].duplicated(), ""),
    }
    return pd.DataFrame(columns)


def rates(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """From `yearly_rates`, with the clusters' `names`."""
    labels = ["All patients", *names]
    columns = {
        "Year": table["year"],
        "Cluster": [labels[cluster] for cluster in table["cluster"]],
        "Events": formatted(table["events"], "{:,.0f}"),
        "Person-years": formatted(table["person_years"], "{:,.1f}"),
        "Rate": formatted(table["rate"], "{:.3f}"),
        "95% interval": _interval(table, "{:.3f}"),
    }
    return pd.DataFrame(columns)


def forecast(table: pd.DataFrame) -> pd.DataFrame:
    """From `Placement.next_treatment`."""
    columns = {
        "Treatment": table["treatment"],
        "Chance": table["probability"].map(percent),
        "Times it came next, in all clusters": _out_of(table, "seen", "of"),
    }
    return pd.DataFrame(columns)


def _interval(table: pd.DataFrame, form: str, missing: str = "") -> pd.Series:
    return formatted(table["ci_low"], f"{form} to ", missing) + formatted(table["ci_high"], form)


def _out_of(table: pd.DataFrame, count: str, total: str) -> pd.Series:
    return formatted(table[count], "{:,.0f} of ") + formatted(table[total], "{:,.0f}")


def _units(table: pd.DataFrame, of_moves: str) -> pd.Series:
    return pd.Series(of_moves, table.index, dtype="str").where(table["from"].notna(), "patients")


def _moves(table: pd.DataFrame) -> pd.Series:
    words = map(move_in_words, table["from"], table["to"])
    return pd.Series(words, index=table.index, dtype="str")
