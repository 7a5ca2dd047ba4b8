"""Checks on what is read from a saved file. Storage reports any fault here as a damaged file."""

from typing import Any


def require(holds: object) -> None:
    if not holds:
        raise ValueError


def texts(values: Any) -> tuple[str, ...]:
    require(isinstance(values, list | tuple))
    require(all(isinstance(value, str) for value in values))
    return tuple(values)
