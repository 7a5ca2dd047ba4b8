"""One workspace's recent results. Streamlit's own cache is shared among visitors."""

from collections import OrderedDict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar, cast

import plotly.graph_objects as go

from mmmcore.figures.colours import colours_in_use

_MOST_RESULTS = 48

_Result = TypeVar("_Result")


class _Kept(NamedTuple):
    result: Any
    arguments: Any  # held, so that no other object can take an id that is in the key
    colours: Mapping[str, str]

    @property
    def is_stale(self) -> bool:
        return isinstance(self.result, go.Figure) and self.colours != colours_in_use()


class ResultCache:
    """Arguments count by identity, or by their whole value if they are plain."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Any, _Kept] = OrderedDict()

    def call(self, function: Callable[..., _Result], *args: Any, **kwargs: Any) -> _Result:
        key = (function, _key(args), _key(kwargs))
        kept = self._kept.pop(key, None)
        if kept is None or kept.is_stale:
            result = function(*args, **kwargs)
            kept = _Kept(result=result, arguments=(args, kwargs), colours=colours_in_use())
        self._kept[key] = kept
        while len(self._kept) > _MOST_RESULTS:
            self._kept.popitem(last=False)
        return cast(_Result, kept.result)


def _key(value: Any) -> Any:
    if isinstance(value, dict):
        return _key(tuple(value.items()))
    if isinstance(value, list | tuple):
        return tuple(map(_key, value))
    if isinstance(value, str | int | float | None):
        return value
    return ("id", id(value))
