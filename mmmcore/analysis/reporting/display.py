"""Result tables as a reader sees them, on a page or in the report."""

import numpy as np
import pandas as pd

from mmmcore.summaries.switching import move_in_words

SYNTHETIC = "Synthetic demo data: no real patients"
NO_ADVICE = "Pathmix describes past prescribing, and recommends nothing."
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
    "smallest_cluster": ("Smallest cluster", "{:,}"),
}


def formatted(values: pd.Series, form: str, missing: str = "") -> pd.Series:
    return pd.Series(
        [missing if pd.isna(value) else form.format(value).rstrip(".") for value in values],
        values.index,
        "str",
    )


def percent(chance: float) -> str:
    """Never rounded to certainty."""
    if np.isnan(chance):
        return "no data"
    return ">99%" if 0.995 <= chance < 1 else "<1%" if 0 < chance < 0.005 else f"{chance:.0%}"


def selection(table: pd.DataFrame) -> pd.DataFrame:
    shown = pd.DataFrame(
        {
            title: formatted(table[key], form)
            for key, (title, form) in _SELECTION.items()
            if key in table
        }
    )
    shown["Clusters"] += table["suggested"].map({True: " (suggested)", False: ""})
    return shown


def coefficients(table: pd.DataFrame) -> pd.DataFrame:
    low, high = (
        formatted(table["ci_low"], "{:#.3g}", "0"),
        formatted(table["ci_high"], "{:#.3g}", "no limit"),
    )
    columns = {
        "Cluster": table["cluster"],
        "Term": table["term"],
        "Odds ratio": formatted(table["odds_ratio"], "{:#.3g}"),
        "95% interval": (low + " to " + high).where(table["std_error"].notna(), ""),
        "Estimate": formatted(table["estimate"].where(table["odds_ratio"].notna()), "{:#.3g}"),
        "Standard error": formatted(table["std_error"], "{:#.3g}"),
        "Note": table["note"],
    }
    return pd.DataFrame(columns).drop(columns=[] if table["note"].any() else ["Note"])


def characteristics(table: pd.DataFrame) -> pd.DataFrame:
    """A variable is named once, above its levels or statistics."""
    names = table["variable"].mask(table["variable"] == table["variable"].shift(), "")
    measure = (table["level"] + ", ").where(table["level"] != "", "") + table["statistic"]
    cells = table.iloc[:, 3:].rename(columns=lambda name: name.replace("cluster_", "Cluster "))
    if "std_difference" in cells:
        cells["Std. difference"] = formatted(cells.pop("std_difference"), "{:.2f}")
    shown = pd.concat([pd.DataFrame({"Variable": names, "Measure": measure}), cells], axis=1)
    return shown.rename(columns={"overall": "All patients"})


def value(cell: object) -> str:
    return cell if isinstance(cell, str) else "missing" if cell != cell else f"{cell:g}"


def stability(table: pd.DataFrame) -> pd.DataFrame:
    limits = formatted(table["ci_low"], "{:.1%} to ") + formatted(table["ci_high"], "{:.1%}")
    columns = {
        "Cluster": table["cluster"].astype("str") + ". " + table["name"],
        "Share of patients, by membership": formatted(table["share"], "{:.1%}"),
        "95% interval": limits,
        "Overlap on resampling": formatted(table["jaccard"], "{:.2f}"),
    }
    return pd.DataFrame(columns)


def _out_of(table: pd.DataFrame, count: str, total: str) -> pd.Series:
    return formatted(table[count], "{:,.0f} of ") + formatted(table[total], "{:,.0f}")


def _moves(table: pd.DataFrame) -> pd.Series:
    return pd.Series(map(move_in_words, table["from"], table["to"]), table.index, "str")


def transitions(table: pd.DataFrame) -> pd.DataFrame:
    table = table[table["count"] >= 0.5].sort_values("count", ascending=False, kind="stable")
    columns = {
        "Chance of": _moves(table),
        "Estimate": formatted(table["probability"], "{:.1%}"),
        "Count": _out_of(table, "count", "of"),
        "95% interval": formatted(table["ci_low"], "{:.1%} to ", "not computed")
        + formatted(table["ci_high"], "{:.1%}"),
    }
    return pd.DataFrame(columns)


def differences(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    shown = pd.DataFrame({"Chance of": _moves(table)})
    for name, side in zip(names, ("first", "second"), strict=True):
        chance = formatted(table[f"probability_{side}"], "{:.1%} (")
        shown[name] = chance + _out_of(table, f"count_{side}", f"of_{side}") + ")"
    return shown


def stays(table: pd.DataFrame) -> pd.DataFrame:
    table, unit = (
        table.sort_values("total", ascending=False, kind="stable"),
        next(iter(table["unit"]), "steps"),
    )
    columns = {
        "Treatment": table["treatment"],
        "Stays that ended in a switch": _out_of(table, "switched", "stays"),
        f"Median stay, {unit}": formatted(table["median"], "{:.1f}", "not reached"),
        f"All {unit} on it": formatted(table["total"], "{:,.0f}"),
    }
    return pd.DataFrame(columns)


def rates(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    columns = {
        "Year": table["year"],
        "Cluster": [["All patients", *names][k] for k in table["cluster"]],
        "Events": formatted(table["events"], "{:,.0f}"),
        "Person-years": formatted(table["person_years"], "{:,.1f}"),
        "Rate": formatted(table["rate"], "{:.3f}"),
        "95% interval": formatted(table["ci_low"], "{:.3f} to ")
        + formatted(table["ci_high"], "{:.3f}"),
    }
    return pd.DataFrame(columns)


def forecast(table: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "Treatment": table["treatment"],
        "Chance": table["probability"].map(percent),
        "Times it came next, in all clusters": _out_of(table, "seen", "of"),
    }
    return pd.DataFrame(columns)
