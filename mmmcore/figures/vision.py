"""How unlike two colours look, also to those who cannot tell red from green."""

from collections.abc import Sequence

import numpy as np
from plotly.colors import hex_to_rgb

from mmmcore.arrays import Floats

_BRIGHTEST = 255
_GAMMA = 2.2  # near enough to sRGB's curve
# On linear red, green and blue: normal vision, protanopia, deuteranopia (Viénot and others, 1999).
_VISIONS = np.array(
    [
        np.eye(3),
        [[0.1124, 0.8876, 0], [0.1124, 0.8876, 0], [0.004, -0.004, 1]],
        [[0.2928, 0.7072, 0], [0.2928, 0.7072, 0], [-0.0223, 0.0223, 1]],
    ]
)
# The two steps to Ottosson's Oklab, in which equal distances look about equal.
_TO_CONES = np.array([[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.63]])
_TO_OKLAB = np.array(
    [[0.2105, 0.7936, -0.0041], [1.978, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]
)


def least_distances(colours: Sequence[str], others: Sequence[str]) -> Floats:
    """For each colour, the Oklab distance to the nearest of `others`, in the worst vision.

    Black to white is 1. Colours are written as "#rrggbb".
    """
    differences = _as_seen(colours)[:, :, None] - _as_seen(others)[:, None, :]
    return np.asarray(np.linalg.norm(differences, axis=-1).min(axis=(0, 2)))


def shaded(colour: str, share: float) -> str:
    """The colour mixed with this share of white, or if it is negative of black."""
    target = _BRIGHTEST if share > 0 else 0
    return as_hex([each + abs(share) * (target - each) for each in hex_to_rgb(colour)])


def as_hex(channels: Sequence[float]) -> str:
    """Red, green and blue from 0 to 255, as "#rrggbb"."""
    return "#" + "".join(f"{round(each):02x}" for each in channels)


def _as_seen(colours: Sequence[str]) -> Floats:
    """`(visions, colours, 3)`"""
    linear = (np.array([hex_to_rgb(colour) for colour in colours]) / _BRIGHTEST) ** _GAMMA
    seen = (linear @ _VISIONS.transpose(0, 2, 1)).clip(0, 1)
    return np.asarray(np.cbrt(seen @ _TO_CONES.T) @ _TO_OKLAB.T)
