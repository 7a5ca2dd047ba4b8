"""The ticks and labels of a panel's axes, arranged so that none overprints another."""

import math
from dataclasses import dataclass

import numpy as np

from mmmcore.figures.printing.lettering import LEADING, SMALL, Label
from mmmcore.figures.printing.scales import Frame, Scale
from mmmcore.figures.printing.sheet import END, MIDDLE, START, Sheet

# In points.
TICK = 2.0
LABEL_GAP = 1.5
LINE_HEIGHT = SMALL * LEADING
_BETWEEN_LABELS = 4.0
_POINTS_A_TICK = {"x": 38, "y": 22}
_LONGEST_UPRIGHT = 110.0
_MOST_LEVEL_LINES = 5
_GRID = (0.9, 0.91, 0.92, 1.0)


@dataclass(frozen=True)
class Ticks:
    values: list[float]
    labels: list[Label]
    upright: bool = False  # turned to read upward

    @property
    def widest(self) -> float:
        return max((label.width for label in self.labels), default=0.0)

    @property
    def tallest(self) -> float:
        return max((label.height for label in self.labels), default=0.0)

    @property
    def depth(self) -> float:
        """How far the labels of a horizontal axis reach from it."""
        if not self.labels:
            return 0.0
        return TICK + LABEL_GAP + (self.widest if self.upright else self.tallest)


NO_TICKS = Ticks(values=[], labels=[])


def is_labelled(scale: Scale) -> bool:
    return bool(scale.settings.get("visible", True) and scale.settings.get("showticklabels", True))


def _slot(scale: Scale, values: list[float], length: float) -> float:
    """The least distance between two ticks, in points."""
    gaps = np.diff(np.sort(scale.share(np.array(values)))) * length
    return float(gaps.min()) if len(gaps) else length


def y_ticks(sheet: Sheet, scale: Scale, height: float, most_width: float) -> Ticks:
    ticks = scale.ticks(about=max(round(height / _POINTS_A_TICK["y"]), 3))
    values = [tick.value for tick in ticks]
    letter = sheet.letters.flowing if scale.is_named else sheet.letters.label
    labels = [letter(tick.text, most_width, SMALL) for tick in ticks]
    stride = 1 if scale.is_named else math.ceil(LINE_HEIGHT / _slot(scale, values, height))
    return Ticks(values=values[::stride], labels=labels[::stride])


def x_ticks(sheet: Sheet, scale: Scale, width: float) -> Ticks:
    """Names are wrapped, or else turned upright. Of numbers, some are left out."""
    if not is_labelled(scale):
        return NO_TICKS
    ticks = scale.ticks(about=max(round(width / _POINTS_A_TICK["x"]), 3))
    values = [tick.value for tick in ticks]
    slot = _slot(scale, values, width)
    if not scale.is_named:
        labels = [sheet.letters.label(tick.text, size=SMALL) for tick in ticks]
        stride = math.ceil((Ticks(values, labels).widest + _BETWEEN_LABELS) / slot)
        # No effect, at 0 or at a ratio of 1, keeps its label.
        first = values.index(0) % stride if 0 in values else 0
        return Ticks(values=values[first::stride], labels=labels[first::stride])
    room = slot - _BETWEEN_LABELS / 2
    level = Ticks(values, [sheet.letters.flowing(tick.text, room, SMALL) for tick in ticks])
    words_fit = all(sheet.letters.longest_word(tick.text, SMALL) <= room for tick in ticks)
    if words_fit and level.tallest <= _MOST_LEVEL_LINES * LINE_HEIGHT:
        return level
    for most in (_LONGEST_UPRIGHT / 2, _LONGEST_UPRIGHT, math.inf):
        labels = [sheet.letters.flowing(tick.text, most, SMALL) for tick in ticks]
        upright = Ticks(values=values, labels=labels, upright=True)
        words_fit = all(sheet.letters.longest_word(tick.text, SMALL) <= most for tick in ticks)
        if words_fit and upright.tallest <= slot:
            break
    return upright


def draw_grid(sheet: Sheet, frame: Frame, ticks: Ticks) -> None:
    """Faint level lines, behind what is drawn."""
    settings = frame.y.settings
    if settings.get("visible", True) and settings.get("showgrid", True):
        for y in map(frame.down, ticks.values):
            sheet.line([frame.box.left, frame.box.right], [y, y], _GRID)


def draw_x_axis(sheet: Sheet, frame: Frame, ticks: Ticks, *, ruled: bool) -> None:
    box = frame.box
    on_top = frame.x.settings.get("side") == "top"
    edge = box.top if on_top else box.bottom
    outward = -1 if on_top else 1
    if ruled and frame.x.settings.get("visible", True):
        sheet.line([box.left, box.right], [edge, edge])
    for value, label in zip(ticks.values, ticks.labels, strict=True):
        x = frame.across(value)
        y = edge + outward * (TICK + LABEL_GAP)
        sheet.line([x, x], [edge, edge + outward * TICK])
        if ticks.upright:
            sheet.write(label, x, y, START if on_top else END, MIDDLE, angle=90)
        else:
            sheet.write(label, x, y, MIDDLE, END if on_top else START)


def draw_y_axis(sheet: Sheet, frame: Frame, ticks: Ticks, clearance: float) -> None:
    """Labels keep a further `clearance` from the panel. An axis of names has no rule."""
    box = frame.box
    ruled = bool(ticks.values) and not frame.y.is_named
    if ruled:
        sheet.line([box.left, box.left], [box.top, box.bottom])
    for value, label in zip(ticks.values, ticks.labels, strict=True):
        y = frame.down(value)
        if ruled:
            sheet.line([box.left - TICK, box.left], [y, y])
        sheet.write(label, box.left - TICK - LABEL_GAP - clearance, y, across=END)
