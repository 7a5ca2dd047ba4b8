"""Bring a file of an earlier format up to today's. Each step stays for ever."""

from typing import Any

from mmmcore.models.stored import require

FORMAT_VERSION = 2  # of analysis.pathmix and of model.json

_FORMAT_1_SEARCH_SAMPLE = 10_000  # patients; larger cohorts were searched on so many


def migrate_analysis(manifest: dict[str, Any]) -> dict[str, Any]:
    if manifest["format_version"] == 1:
        manifest = _analysis_from_1(manifest)
    return manifest


def migrate_model(record: dict[str, Any]) -> dict[str, Any]:
    if record["format_version"] == 1:
        record = {**record, "family": "chain", "n_clusters": len(record["initial"])}
    return record


def _analysis_from_1(old: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had only chains, and kept their evidence and names by count."""
    n_patients = old["cohort"]["offsets"]["shape"][0] - 1
    entries = [_entry_from_1(fit, old, n_patients) for fit in old["fits"]]
    counts = {str(entry["n_clusters"]) for entry in entries}
    require({*old["bootstraps"], *old["checks"], *old["names"]} <= counts)
    held_out = old["held_out"]
    return {
        "format_version": 2,
        "chosen": old["chosen"],
        "reference": old["reference"],
        "notes": old["notes"],
        "cohort": old["cohort"],
        "entries": entries,
        "held_out": [] if held_out is None else [{**held_out, "family": "chain", "compared": []}],
    }


def _entry_from_1(fit: dict[str, Any], old: dict[str, Any], n_patients: int) -> dict[str, Any]:
    count = len(fit["initial"])
    sampled = fit["method"] == "auto" and count > 1 and n_patients > _FORMAT_1_SEARCH_SAMPLE
    return {
        "family": "chain",
        "n_clusters": count,
        "settings": {
            "method": fit["method"],
            "seed": fit["seed"],
            "ridge": fit["ridge"],
            "searches": fit["max_searches"],
            "effort": fit["effort"],
        },
        "fit": {**fit, "search_sample": _FORMAT_1_SEARCH_SAMPLE if sampled else None},
        "checks": old["checks"].get(str(count)),
        "bootstrap": old["bootstraps"].get(str(count)),
        "names": old["names"].get(str(count)),
    }
