"""One workspace's recent results. Streamlit's own cache is shared among visitors."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

_MOST_RESULTS = 48

_Result = TypeVar("_Result")


class _Kept(NamedTuple):
    result: Any
    arguments: Any  # held, so that no other object can take an id that is in the key


class ResultCache:
    """Arguments count by identity, or by their whole value if they are plain."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Any, _Kept] = OrderedDict()

    def call(self, function: Callable[..., _Result], *args: Any, **kwargs: Any) -> _Result:
        key = (function, _key(args), _key(kwargs))
        kept = self._kept.pop(key, None)
        if kept is None:
            kept = _Kept(result=function(*args, **kwargs), arguments=(args, kwargs))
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
