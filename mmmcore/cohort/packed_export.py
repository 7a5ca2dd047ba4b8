"""The tables as they were read, compressed, so that a cohort can be cut again without its files."""

from dataclasses import dataclass

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from mmmcore.cohort.recognition.omop import Observation
from mmmcore.cohort.recognition.reading import Export
from mmmcore.errors import InputError
from mmmcore.execution.overlap import remembered
from mmmcore.tables.statistical import read_parquet_cells
from mmmcore.tables.table import Table

_ROW = "row"  # the column of row numbers; the others are known by their position
_GROUP_ROWS = 250_000  # compressed at a time, which bounds the memory that packing takes


@dataclass(frozen=True, eq=False, repr=False)
class PackedTable:
    """A `Table`, with its cells and row numbers as the bytes of a Parquet file."""

    name: str
    names: tuple[str, ...]
    parquet: bytes
    has_header: bool
    separator: str
    notes: tuple[str, ...]
    date_origin: str | None

    @classmethod
    def of(cls, table: Table) -> "PackedTable":
        positions = [str(position) for position in range(len(table.names))]
        cells = table.cells.rename_columns(positions).append_column(_ROW, pa.array(table.rows))
        sink = pa.BufferOutputStream()
        pyarrow.parquet.write_table(
            cells.replace_schema_metadata(),
            sink,
            row_group_size=_GROUP_ROWS,
            compression="zstd",
            use_dictionary=False,
            column_encoding={_ROW: "DELTA_BINARY_PACKED"},
            write_statistics=False,
        )
        return cls(
            name=table.name,
            names=tuple(table.names),
            parquet=sink.getvalue().to_pybytes(),
            has_header=table.has_header,
            separator=table.separator,
            notes=tuple(table.notes),
            date_origin=table.date_origin,
        )

    def unpacked(self) -> Table:
        try:
            stored = read_parquet_cells(self.name, self.parquet)
            rows = stored[_ROW].to_numpy()
            cells = stored.drop_columns(_ROW).rename_columns(list(self.names))
        except (pa.ArrowException, OSError, KeyError):
            raise InputError(
                f"The saved copy of {self.name} is damaged. Load the export again."
            ) from None
        return Table(
            name=self.name,
            cells=cells,
            rows=rows,
            has_header=self.has_header,
            separator=self.separator,
            notes=self.notes,
            date_origin=self.date_origin,
        )


_packed = remembered(PackedTable.of)


@dataclass(frozen=True, eq=False, repr=False)
class PackedExport:
    """An `Export` with every row and column, also of the patients who are not in the cohort."""

    tables: dict[str, PackedTable]  # by role: treatments, and any patients and events
    periods: pd.DataFrame | None = None  # of an OMOP `Observation`
    deaths: pd.DataFrame | None = None  # the same: `person_id` and `day`

    @classmethod
    def of(cls, export: Export) -> "PackedExport":
        by_role = {
            "treatments": export.treatments,
            "patients": export.patients,
            "events": export.events,
        }
        tables = {role: _packed(each) for role, each in by_role.items() if each is not None}
        observation = export.observation or Observation(periods=None, deaths=None)
        periods = None
        deaths = None
        if observation.periods is not None:
            periods = observation.periods.reset_index(drop=True)
        if observation.deaths is not None:
            deaths = observation.deaths.rename_axis("person_id").reset_index(name="day")
        return cls(tables=tables, periods=periods, deaths=deaths)

    def unpacked(self, files: dict[str, str]) -> Export:
        """The export, whose sources had the names in `files`."""
        tables = {role: packed.unpacked() for role, packed in self.tables.items()}
        deaths = None if self.deaths is None else self.deaths.set_index("person_id")["day"]
        observation = None
        if self.periods is not None or deaths is not None:
            observation = Observation(periods=self.periods, deaths=deaths)
        return Export(
            treatments=tables["treatments"],
            patients=tables.get("patients"),
            events=tables.get("events"),
            files=files,
            observation=observation,
        )
