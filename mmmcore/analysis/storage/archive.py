"""analysis.pathmix: a zip of analysis.json and Parquet tables. Nothing in it is ever run."""

import io
import os
import zipfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.storage import json_parts
from mmmcore.analysis.storage.files import write_file
from mmmcore.analysis.storage.json_parts import require, texts
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.ledger import Ledger, LedgerStep
from mmmcore.evidence.checks import Checks
from mmmcore.evidence.heldout import HeldOut
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.evidence.selection import Selection
from mmmcore.models.chain.result import Fit
from mmmcore.tables import archives
from mmmcore.tables.sources import Upload, read_bytes
from mmmcore.tables.statistical import read_parquet

FORMAT_VERSION = 1
_MANIFEST = "analysis.json"
_DATED = {
    "spells": "patient state start stop",
    "follow_up": "start end",
    "events": "patient date kind count",
}


def save_analysis(analysis: Analysis | Selection | Fit, path: str | os.PathLike[str]) -> None:
    """A failure leaves any earlier file whole. The file holds patient data."""
    write_file(Path(path), analysis_bytes(Analysis.of(analysis)))


def analysis_bytes(analysis: Analysis) -> bytes:
    tables: list[pd.DataFrame] = []

    def stored(value: Any) -> Any:
        """Tables and arrays go into Parquet files, and leave their number in the manifest."""
        if isinstance(value, np.ndarray):
            return {**stored(pd.DataFrame({"value": value.ravel()})), "shape": value.shape}
        if isinstance(value, pd.DataFrame):
            tables.append(value)
            return {"table": len(tables) - 1}
        return value

    def record(part: object, *skipped: str) -> dict[str, Any]:
        names = (name for name in part.__dataclass_fields__ if name not in skipped)  # type: ignore[attr-defined]
        return {name: stored(getattr(part, name)) for name in names}

    cohort, held = analysis.cohort, analysis.held_out
    manifest = {
        "format_version": FORMAT_VERSION,
        **{name: getattr(analysis, name) for name in ("chosen", "reference", "notes", "names")},
        "cohort": {
            **record(cohort, "patients", "ledger"),
            **json_parts.cohort_rules(cohort.covariates, cohort.options, cohort.pooled),
            "ids": stored(cohort.ids.to_frame(index=False)),
            "patients": stored(cohort.patients),
            "ledger": {
                **record(cohort.ledger),
                "steps": [asdict(step) for step in cohort.ledger.steps],
            },
        },
        "fits": [
            {**vars(fit.parameters), **record(fit, "cohort", "parameters")}
            for fit in analysis.fits.values()
        ],
        "held_out": held
        and {**record(held), "scores": {k: stored(each) for k, each in held.scores.items()}},
        "bootstraps": {count: record(each) for count, each in analysis.bootstraps.items()},
        "checks": {count: record(each) for count, each in analysis.checks.items()},
    }
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(
            zipfile.ZipInfo(_MANIFEST), json_parts.json_bytes(manifest), zipfile.ZIP_DEFLATED
        )
        for number, table in enumerate(tables):
            cells, sink = pa.Table.from_pandas(table, preserve_index=False), pa.BufferOutputStream()
            pyarrow.parquet.write_table(cells.replace_schema_metadata(), sink, compression="zstd")
            archive.writestr(zipfile.ZipInfo(f"{number}.parquet"), sink.getvalue().to_pybytes())
    return buffer.getvalue()


def open_analysis(source: str | os.PathLike[str] | Upload) -> Analysis:
    """Reopen a saved analysis, whole and with no refitting."""
    file = (
        source
        if isinstance(source, Upload)
        else Upload(Path(source).name, read_bytes(Path(source)))
    )
    with json_parts.damage_reported(file.name, "analysis"):
        archive = archives.open_zip(file.name, file.data)
        manifest = json_parts.read_record(
            file.name, archives.unzip(file.name, archive, _MANIFEST), FORMAT_VERSION
        )

        def loaded(value: Any) -> Any:
            if not isinstance(value, dict) or type(value.get("table")) is not int:
                return value
            table = read_parquet(
                file.name, archives.unzip(file.name, archive, f"{value['table']}.parquet")
            )
            dates = {
                name: "datetime64[s]" for name, dtype in table.dtypes.items() if dtype.kind == "M"
            }
            table = table.astype(dates)  # Parquet has no seconds
            return (
                table["value"].to_numpy(copy=True).reshape(value["shape"])
                if "shape" in value
                else table
            )

        return _analysis(
            manifest, lambda record: {name: loaded(value) for name, value in record.items()}
        )


_Load = Callable[[dict[str, Any]], dict[str, Any]]


def _analysis(manifest: dict[str, Any], load: _Load) -> Analysis:
    cohort, fits, held = _cohort(load(manifest["cohort"]), load), {}, manifest["held_out"]
    for record in manifest["fits"]:
        parameters = json_parts.parameters_from(record)
        require((parameters.states, parameters.terms) == (cohort.states, cohort.terms))
        rest = {name: value for name, value in record.items() if name not in vars(parameters)}
        rest.update({name: tuple(map(float, record[name])) for name in ("searches", "trace")})
        fits[parameters.n_clusters] = Fit(cohort, parameters, **rest)
    analysis = Analysis(
        cohort,
        fits,
        manifest["chosen"],
        held
        and HeldOut(
            **{**held, "scores": {int(k): each for k, each in load(held["scores"]).items()}}
        ),
        {int(count): Bootstrap(**load(each)) for count, each in manifest["bootstraps"].items()},
        {int(count): Checks(**load(each)) for count, each in manifest["checks"].items()},
        {int(count): texts(each) for count, each in manifest["names"].items()},
        int(manifest["reference"]),
        *texts([manifest["notes"]]),
    )
    require(
        analysis.chosen in (fits or [None]) and 1 <= analysis.reference <= (analysis.chosen or 1)
    )
    require(all(len(names) == count for count, names in analysis.names.items()))
    require(
        analysis.held_out is None
        or len({each.shape for each in analysis.held_out.scores.values()}) == 1
    )
    for count, each in analysis.bootstraps.items():
        require(each.coefficients.shape[1:] == fits[count].parameters.coefficients.shape)
        require(
            each.chain_low.shape == each.chain_high.shape == fits[count].parameters.chains.shape
        )
        require((each.jaccard.shape, each.keeps_cluster.shape) == ((count,), (cohort.n_patients,)))
    require(not fits or np.isfinite(analysis.fit.log_likelihood))
    return analysis


def _cohort(record: dict[str, Any], load: _Load) -> Cohort:
    ids, ledger = pd.Index(record.pop("ids")["patient_id"]), load(record["ledger"])
    record.update(
        zip(("covariates", "options", "pooled"), json_parts.rules_from(record), strict=True)
    )
    record.update(
        states=texts(record["states"]),
        patients=record["patients"].set_axis(ids)
        if len(record["patients"].columns)
        else pd.DataFrame(index=ids),
        ledger=Ledger(
            tuple(LedgerStep(**step) for step in ledger["steps"]),
            texts(ledger["notes"]),
            ledger["set_aside"],
        ),
    )
    cohort = Cohort(**record)
    # Compiled code trusts these, so a file must not be able to point outside an array.
    require(cohort.steps.dtype.kind == cohort.offsets.dtype.kind == "i" and cohort.steps.ndim == 1)
    require(
        cohort.offsets.shape == (len(ids) + 1,)
        and cohort.offsets[[0, -1]].tolist() == [0, len(cohort.steps)]
    )
    require(
        cohort.lengths.min() > 0
        and -1 <= cohort.steps.min() <= cohort.steps.max() < len(cohort.states)
    )
    require(ids.is_unique and np.isfinite(cohort.design).all())
    for name, columns in _DATED.items():
        require(record[name] is None or list(record[name]) == columns.split())
    return cohort
