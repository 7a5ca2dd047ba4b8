"""A zip of one JSON manifest and Parquet tables. Nothing in it is ever run."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from mmmcore.analysis.storage.json_parts import json_bytes
from mmmcore.execution.overlap import side_by_side
from mmmcore.tables import archives
from mmmcore.tables.sources import Upload
from mmmcore.tables.statistical import read_parquet

_MANIFEST = "analysis.json"
_LARGE_BYTES = 8 * 2**20  # a smaller file is read too soon for a second core to help


class Packer:
    """Tables and arrays go into Parquet files, and leave their number in the manifest."""

    def __init__(self) -> None:
        self._tables: list[pd.DataFrame | bytes] = []

    def value(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            flat = self.value(pd.DataFrame({"value": value.ravel()}))
            return {**flat, "shape": value.shape}
        if isinstance(value, pd.DataFrame):
            self._tables.append(value)
            return {"table": len(self._tables) - 1}
        if isinstance(value, bytes):  # a Parquet file already, which is read only when needed
            self._tables.append(value)
            return {"table": len(self._tables) - 1, "packed": True}
        return value

    def record(self, values: Mapping[Any, Any]) -> dict[Any, Any]:
        return {name: self.value(value) for name, value in values.items()}

    def fields(self, part: Any, *skipped: str) -> dict[str, Any]:
        """A dataclass, by the names of its fields."""
        names = [each.name for each in fields(part) if each.name not in skipped]
        return self.record({name: getattr(part, name) for name in names})

    def zipped(self, manifest: Mapping[str, Any]) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_MANIFEST), json_bytes(manifest), zipfile.ZIP_DEFLATED)
            for number, table in enumerate(self._tables):
                data = table if isinstance(table, bytes) else _parquet_bytes(table)
                archive.writestr(zipfile.ZipInfo(f"{number}.parquet"), data)
        return buffer.getvalue()


class Unpacker:
    """The reverse of `Packer`."""

    def __init__(self, file: Upload) -> None:
        self.name = file.name
        self._archive = archives.open_zip(file.name, file.data)
        self._is_large = len(file.data) > _LARGE_BYTES

    def manifest(self) -> bytes:
        return archives.unzip(self.name, self._archive, _MANIFEST)

    def value(self, value: Any) -> Any:
        if not isinstance(value, dict) or type(value.get("table")) is not int:
            return value
        data = archives.unzip(self.name, self._archive, f"{value['table']}.parquet")
        if value.get("packed"):
            return data
        table = read_parquet(self.name, data)
        dates = [name for name, dtype in table.dtypes.items() if dtype.kind == "M"]
        table = table.astype(dict.fromkeys(dates, "datetime64[s]"))  # Parquet has no seconds
        if "shape" in value:
            return table["value"].to_numpy(copy=True).reshape(value["shape"])
        return table

    def record(self, values: Mapping[str, Any]) -> dict[str, Any]:
        steps = [partial(self.value, value) for value in values.values()]
        read = side_by_side(steps) if self._is_large else [step() for step in steps]
        return dict(zip(values, read, strict=True))


def _parquet_bytes(table: pd.DataFrame) -> memoryview:
    cells = pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata()
    sink = pa.BufferOutputStream()
    pyarrow.parquet.write_table(cells, sink, compression="zstd")
    return memoryview(sink.getvalue())
