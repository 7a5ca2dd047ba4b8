"""analysis.pathmix: a whole analysis in one file."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.entries import Entry
from mmmcore.analysis.request import Request
from mmmcore.analysis.storage.container import Packer, Unpacker
from mmmcore.analysis.storage.derived import read_derived, restore_derived, write_derived
from mmmcore.analysis.storage.files import write_file
from mmmcore.analysis.storage.json_parts import damage_reported, read_record, saved_family
from mmmcore.analysis.storage.migrations import FORMAT_VERSION, migrate_analysis
from mmmcore.analysis.storage.saved_cohort import read_cohort, write_cohort
from mmmcore.cohort.cohort import Cohort
from mmmcore.evidence.checks import Checks
from mmmcore.evidence.heldout import HeldOut
from mmmcore.evidence.one_population import OnePopulation
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.evidence.selection import AnySelection
from mmmcore.execution.overlap import spare_core
from mmmcore.figures.colours import checked_colours
from mmmcore.models.fitted import Fitted
from mmmcore.models.fitting import checked_key
from mmmcore.models.registry import family_named
from mmmcore.models.settings import FitSettings
from mmmcore.models.stored import require, texts
from mmmcore.models.typology import TypologyFit
from mmmcore.tables.sources import Upload, read_bytes


def save_analysis(analysis: Analysis | AnySelection | Fitted, path: str | os.PathLike[str]) -> None:
    """Save an analysis, with its cohort and every fit, for `open_analysis` or `pathmix open`.

    The file holds patient data. A failure leaves any earlier file at `path` whole.

    Example:
        >>> mmmcore.save_analysis(analysis, "study.pathmix")
    """
    write_file(Path(path), analysis_bytes(Analysis.of(analysis)))


def open_analysis(source: str | os.PathLike[str] | Upload) -> Analysis:
    """Reopen an analysis saved by this or any earlier release, whole and with no refitting.

    Args:
        source: a path, or an `Upload` of the file's bytes.

    Example:
        >>> print(mmmcore.open_analysis("study.pathmix").verdict)
    """
    if not isinstance(source, Upload):
        source = Upload(Path(source).name, read_bytes(Path(source)))
    with damage_reported(source.name, "analysis"):
        unpacker = Unpacker(source)
        manifest = read_record(source.name, unpacker.manifest(), FORMAT_VERSION)
        return _read_analysis(migrate_analysis(manifest), unpacker)


def analysis_bytes(analysis: Analysis) -> bytes:
    """Entries and held-out scores are listed with those on show last."""
    packer = Packer()
    manifest = {
        "format_version": FORMAT_VERSION,
        "chosen": analysis.chosen,
        "reference": analysis.reference,
        "notes": analysis.notes,
        "outcomes": analysis.outcomes,
        "adjust": analysis.adjust,
        "colours": analysis.colours,
        "labels": analysis.labels,
        "request": analysis.request and vars(analysis.request),
        "cohort": write_cohort(analysis.cohort, packer),
        "entries": [_write_entry(entry, packer) for entry in analysis.entries.values()],
        "held_out": [
            {**packer.fields(held, "scores"), "scores": packer.record(held.scores)}
            for held in analysis.all_held_out
        ],
        "derived": write_derived(analysis, packer),
    }
    return packer.zipped(manifest)


def _write_entry(entry: Entry, packer: Packer) -> dict[str, Any]:
    fit = entry.fit
    return {
        "family": fit.family,
        "n_clusters": fit.n_clusters,
        "settings": fit.settings.record(),
        "fit": packer.record(family_named(fit.family).write_fit(fit)),
        "checks": entry.checks and packer.fields(entry.checks),
        "bootstrap": entry.bootstrap and packer.fields(entry.bootstrap),
        "names": entry.names,
        "one_population": entry.one_population and packer.fields(entry.one_population),
        "compared": entry.compared,
    }


def _read_analysis(manifest: Mapping[str, Any], unpacker: Unpacker) -> Analysis:
    with spare_core() as spare:
        reading = spare.begin(partial(read_derived, manifest.get("derived"), unpacker))
        cohort = read_cohort(manifest["cohort"], unpacker)
        derived = reading()
    (notes,) = texts([manifest["notes"]])
    analysis = Analysis(
        cohort,
        notes=notes,
        request=_read_request(manifest.get("request")),
        outcomes=texts(manifest.get("outcomes", [])),
        adjust=texts(manifest.get("adjust", [])),
        colours=_read_colours(manifest.get("colours", {})),
        labels=_read_labels(manifest.get("labels", {})),
    )
    entries = [_read_entry(each, cohort, unpacker) for each in manifest["entries"]]
    if not entries:
        require(manifest["chosen"] is None)
        return analysis
    on_show = entries[-1].fit.family
    by_count = {each.fit.n_clusters: each.fit for each in entries if each.fit.family == on_show}
    chosen = by_count[manifest["chosen"]]
    restore_derived(derived, chosen)
    require(np.isfinite(chosen.posterior).all())
    held_out = [_read_held_out(each, unpacker) for each in manifest["held_out"]]
    analysis = analysis.arranged(entries, held_out, chosen.key)
    return analysis.with_reference(int(manifest["reference"]))


def _read_labels(record: Mapping[str, Any]) -> dict[str, str]:
    require(isinstance(record, dict))
    return dict(zip(record, texts(list(record.values())), strict=True))


def _read_colours(record: Any) -> dict[str, str]:
    require(isinstance(record, dict))
    return checked_colours(record)


def _read_request(record: Mapping[str, Any] | None) -> Request | None:
    if record is None:
        return None
    request = Request(counts=tuple(map(int, record["counts"])), seed=int(record["seed"]))
    require(1 in request.counts and request.seed >= 0)
    return request


def _read_entry(record: Mapping[str, Any], cohort: Cohort, unpacker: Unpacker) -> Entry:
    family = saved_family(unpacker.name, record["family"])
    settings = FitSettings.from_record(record["settings"])
    key = checked_key(cohort, family.name, record["n_clusters"], settings)
    fit = family.read_fit(unpacker.record(record["fit"]), cohort, key)
    require(fit.key == key)
    entry = Entry(fit)
    if record["checks"] is not None:
        entry = replace(entry, checks=Checks(**unpacker.record(record["checks"])))
    if record["bootstrap"] is not None:
        entry = replace(entry, bootstrap=_read_bootstrap(record["bootstrap"], fit, unpacker))
    if record["names"] is not None:
        require(len(record["names"]) == fit.n_clusters)
        entry = replace(entry, names=texts(record["names"]))
    if record.get("one_population") is not None:
        found = _read_one_population(record["one_population"], fit, unpacker)
        entry = replace(entry, one_population=found)
    if record.get("compared"):
        require(isinstance(fit, TypologyFit))
        require(fit.n_clusters == 1 or entry.bootstrap is not None)
        entry = replace(entry, compared=True)
    return entry


def _read_one_population(
    record: Mapping[str, Any], fit: Fitted, unpacker: Unpacker
) -> OnePopulation:
    found = OnePopulation(
        counts=tuple(map(int, record["counts"])),
        observed=unpacker.value(record["observed"]).astype(np.float64),
        simulated=unpacker.value(record["simulated"]).astype(np.float64),
        n_patients=int(record["n_patients"]),
    )
    require(fit.n_clusters in found.counts)
    require(found.observed.shape == found.simulated.shape[1:] == (len(found.counts),))
    return found


def _read_bootstrap(record: Mapping[str, Any], fit: Fitted, unpacker: Unpacker) -> Bootstrap:
    bootstrap = Bootstrap(**unpacker.record(record))
    n_states = len(fit.cohort.states)
    table_shape = (fit.n_clusters, n_states + 1, n_states)
    # Asking a typology for its coefficients would fit them.
    if isinstance(fit, TypologyFit) or fit.coefficients is not None:
        require(bootstrap.coefficients.shape[1:] == (fit.n_clusters, len(fit.cohort.terms)))
    require(bootstrap.chain_low.shape == bootstrap.chain_high.shape == table_shape)
    require(bootstrap.jaccard.shape == (fit.n_clusters,))
    require(bootstrap.keeps_cluster.shape == (fit.cohort.n_patients,))
    return bootstrap


def _read_held_out(record: Mapping[str, Any], unpacker: Unpacker) -> HeldOut:
    scores = {int(count): each for count, each in unpacker.record(record["scores"]).items()}
    require(1 in scores and len({each.shape for each in scores.values()}) == 1)
    rival_scores = unpacker.value(record.get("rival_scores"))
    require(rival_scores is None or rival_scores.shape == scores[1].shape)
    return HeldOut(
        seed=int(record["seed"]),
        ridge=float(record["ridge"]),
        repeats=int(record["repeats"]),
        scores=scores,
        family=saved_family(unpacker.name, record["family"]).name,
        compared=tuple(map(int, record["compared"])),
        rival_scores=rival_scores,
    )
