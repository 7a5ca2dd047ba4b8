"""Read a Plotly figure's settings, colours and number formats."""

import base64
import re
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba

from mmmcore.figures.printing.marks import Settings

Colour = tuple[float, float, float, float]

INK: Colour = (0.1, 0.11, 0.14, 1.0)
WHITE: Colour = (1.0, 1.0, 1.0, 1.0)
GREY: Colour = (0.42, 0.44, 0.47, 1.0)
USUAL_COLOUR = "#0072b2"  # of a trace that names none
POINTS_A_PIXEL = 0.55  # so that the screen's type of 13 pixels is 7 points
_LUMINANCE = (0.2126, 0.7152, 0.0722)
_DARKEST_UNDER_INK = 0.48  # of luminance
_FIELD = re.compile(r"%\{(\w+)(?:\[(\d+)\])?(?::([^}]*))?\}")


def get(settings: Settings, path: str, default: Any = None) -> Any:
    """A nested setting, such as "marker.line.color"."""
    found: Any = settings
    for name in path.split("."):
        if not isinstance(found, dict) or found.get(name) is None:
            return default
        found = found[name]
    return found


def decoded(value: Any) -> Any:
    """The settings, with arrays in place of the base64 that a copied figure holds."""
    if isinstance(value, dict) and "bdata" in value:
        array = np.frombuffer(base64.b64decode(value["bdata"]), dtype=value["dtype"])
        return array.reshape([int(size) for size in str(value.get("shape", -1)).split(",")])
    if isinstance(value, dict):
        return {name: decoded(each) for name, each in value.items()}
    return value


def is_array(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def nth(value: Any, index: int) -> Any:
    """Plotly takes most settings once for a trace, or once for each point."""
    if not is_array(value):
        return value
    return value[index] if index < len(value) else None


def colour_of(written: str, opacity: float = 1.0) -> Colour:
    if written.startswith("rgb"):
        numbers = [float(each) for each in re.findall(r"[\d.]+(?:e-\d+)?", written)]
        alpha = numbers[3] if len(numbers) > 3 else 1.0
        return (numbers[0] / 255, numbers[1] / 255, numbers[2] / 255, alpha * opacity)
    red, green, blue, alpha = to_rgba("none" if written == "transparent" else written)
    return (red, green, blue, alpha * opacity)


def on_white(colour: Colour) -> Colour:
    """The opaque colour that looks the same on paper."""
    red, green, blue = (1 - colour[3] * (1 - channel) for channel in colour[:3])
    return (red, green, blue, 1.0)


def ink_on(background: Colour) -> Colour:
    """The colour of text that can be read there."""
    luminance = np.dot(on_white(background)[:3], _LUMINANCE)
    return INK if luminance >= _DARKEST_UNDER_INK else WHITE


def formatted(value: Any, pattern: str | None = None) -> str:
    """A number in one of d3's formats, which are nearly Python's."""
    if value is None or isinstance(value, str):
        return value or ""
    if not pattern:
        return f"{round(float(value), 10) + 0.0:,.10g}"
    if pattern.endswith("d"):
        return format(round(value), pattern)
    if pattern == ",":
        return formatted(value)
    text = format(round(float(value), 10) + 0.0, pattern.replace("~", "").replace("r", "g"))
    if "~" in pattern:
        text = re.sub(r"\.0*(?=\D*$)|(\.\d*[1-9])0+(?=\D*$)", r"\1", text)
    return text


def filled_in(template: str, point: Settings) -> str:
    """A template such as "%{y:.2f}", for one point's values."""

    def value(field: re.Match[str]) -> str:
        found = point[field[1]]
        if field[2] is not None:
            found = found[int(field[2])]
        return formatted(found, field[3])

    return _FIELD.sub(value, template)


def point_text(trace: Settings, index: int) -> str:
    """What a bar or a point of a scatter has written on it."""
    template = nth(trace.get("texttemplate"), index) or "%{text}"
    point = {name: nth(trace.get(name), index) for name in ("x", "y", "text", "customdata")}
    return filled_in(template, point)
