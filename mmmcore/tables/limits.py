"""The sizes past which a file is refused."""

from mmmcore.errors import InputError

MAX_BYTES = 2 * 1024**3
MAX_ROWS = 50_000_000
MAX_COLUMNS = 5_000


def check_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} holds more than 2 GB of data, which is the limit for one file. "
            "Export only the columns and patients that you need."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    _check_count(name, rows, MAX_ROWS, "rows")
    _check_count(name, columns, MAX_COLUMNS, "columns")


def _check_count(name: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise InputError(
            f"{name} has {size:,} {unit}, and the limit is {limit:,}. "
            f"Export only the {unit} that you need."
        )
