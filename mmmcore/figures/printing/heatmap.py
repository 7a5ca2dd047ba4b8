"""A heat map as rectangles. Runs in a row, and like runs in neighbouring rows, become one."""

import math
from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.figures.printing.lettering import SMALL
from mmmcore.figures.printing.marks import Settings
from mmmcore.figures.printing.scales import Frame, Scale, coordinates
from mmmcore.figures.printing.sheet import END, HAIRLINE, MARGIN, START, Box, Sheet
from mmmcore.figures.printing.values import WHITE, colour_of, filled_in, formatted, ink_on, on_white

MOST_TILES = 200_000  # of a figure; more make a file that drawing programs cannot open
# Each rectangle reaches so many points under those below, or viewers would show white seams.
_OVERLAP = 0.4
_USUAL_SCALE = ((0, "#eef3f9"), (1, "#0072b2"))
_KEY_SHADES = 40
_KEY_WIDTH = 80.0  # points
_KEY_HEIGHT = 6.0


@dataclass(frozen=True)
class Tiles:
    """Rectangles of like cells. Each stops short of its `end_row` and `end_column`."""

    row: Ints
    end_row: Ints
    column: Ints
    end_column: Ints


def merged_cells(z: Floats) -> Tiles:
    """Rectangles that cover the `(rows, columns)` matrix exactly, each with a single value."""
    z = np.nan_to_num(z, nan=np.inf)  # so that blanks equal each other
    is_first = np.ones(z.shape, dtype=bool)
    is_first[:, 1:] = z[:, 1:] != z[:, :-1]
    row, column = np.nonzero(is_first)
    end_column = np.append(column[1:], 0)
    end_column[end_column == 0] = z.shape[1]
    runs = np.column_stack([column, end_column, z[row, column]])
    order = np.lexsort([row, *runs.T])
    row = row[order]
    is_same_run = (runs[order][1:] == runs[order][:-1]).all(axis=1)
    goes_on = is_same_run & (np.diff(row) == 1)
    first = np.flatnonzero(np.append(True, ~goes_on))
    last = np.append(first[1:], len(row)) - 1
    return Tiles(
        row=row[first],
        end_row=row[last] + 1,
        column=column[order][first],
        end_column=end_column[order][first],
    )


def thin_if_vast(sheet: Sheet, traces: list[Settings]) -> None:
    """Past `MOST_TILES`, keep every second or third row, and say so in the figure."""
    maps = [trace for trace in traces if trace["type"] == "heatmap" and np.size(trace["z"])]
    matrices = [np.asarray(trace["z"], dtype=float) for trace in maps]

    def n_tiles(stride: int) -> int:
        return sum(len(merged_cells(matrix[::stride]).row) for matrix in matrices)

    stride = 1
    while (count := n_tiles(stride)) > MOST_TILES:
        stride = max(stride + 1, math.floor(stride * count / MOST_TILES))
    if stride > 1:
        for trace, matrix in zip(maps, matrices, strict=True):
            trace.update(z=matrix[::stride], y=coordinates(trace, "y")[::stride])
        sheet.note(
            f"One row in {stride} is drawn, evenly spaced: "
            f"all of them would take more than {MOST_TILES:,} shapes."
        )


def cell_edges(trace: Settings, letter: str, scale: Scale) -> Floats:
    """The edges of the columns, for "x", or of the rows."""
    given = scale.numbers(coordinates(trace, letter))
    if len(given) > np.shape(trace["z"])[1 if letter == "x" else 0]:
        return given
    if len(given) < 2:
        half = trace.get(f"d{letter}", 1) / 2
        return np.concatenate([given - half, given + half])
    between = (given[1:] + given[:-1]) / 2
    first = 2 * given[0] - between[0]
    last = 2 * given[-1] - between[-1]
    return np.concatenate([[first], between, [last]])


def _limits(trace: Settings) -> tuple[float, float]:
    if "zmin" in trace and "zmax" in trace:
        return trace["zmin"], trace["zmax"]
    z = np.asarray(trace["z"], dtype=float)
    return np.nanmin(z), np.nanmax(z)


def _shades(trace: Settings, values: Floats) -> Floats:
    """`(values, 4)`: their colours, with white for a blank."""
    scale = trace.get("colorscale", _USUAL_SCALE)
    stops = [stop for stop, _ in scale]
    colours = np.array([on_white(colour_of(colour)) for _, colour in scale])
    low, high = _limits(trace)
    shares = (values - low) / (high - low or 1)
    shades = np.column_stack([np.interp(shares, stops, channel) for channel in colours.T])
    shades[np.isnan(values)] = WHITE
    return shades.clip(0, 1)


def draw_heatmap(sheet: Sheet, frame: Frame, trace: Settings) -> bool:
    """Returns whether its colours need a key."""
    z = np.asarray(trace["z"], dtype=float)
    if not z.size:
        return False
    box = frame.box
    x = frame.across(cell_edges(trace, "x", frame.x)).clip(box.left, box.right).round(2)
    y = frame.down(cell_edges(trace, "y", frame.y)).clip(box.top, box.bottom).round(4)
    tiles = merged_cells(z)
    left = x[tiles.column]
    right = x[tiles.end_column]
    top = np.minimum(y[tiles.row], y[tiles.end_row])
    bottom = np.maximum(y[tiles.row], y[tiles.end_row])
    bottom = np.minimum(bottom + _OVERLAP, y.max())
    corners = np.column_stack([left, top, right, top, right, bottom, left, bottom])
    order = np.argsort(top, kind="stable")
    order = order[(left != right)[order]]
    shades = _shades(trace, z[tiles.row, tiles.column])
    sheet.tiles(corners[order].reshape(-1, 4, 2), shades[order])
    if trace.get("xgap"):
        for edge in np.unique(x)[1:-1]:
            sheet.line([edge, edge], [box.top, box.bottom], WHITE, HAIRLINE * trace["xgap"])
    if trace.get("ygap"):
        for edge in y[1:-1]:
            sheet.line([box.left, box.right], [edge, edge], WHITE, HAIRLINE * trace["ygap"])
    lacks_numbers = "texttemplate" in trace and not _write_cells(sheet, trace, x, y)
    return lacks_numbers or trace.get("showscale", True)


def _write_cells(sheet: Sheet, trace: Settings, x: Floats, y: Floats) -> bool:
    """Every cell's text, or none if there is no room. Returns whether they were written."""
    z = np.asarray(trace["z"], dtype=float)
    given = np.asarray(trace.get("text", z), dtype=object)
    template = trace["texttemplate"] or "%{text}"
    widths = np.abs(np.diff(x))
    texts = {
        (row, column): filled_in(template, {"z": value, "text": given[row, column]})
        for (row, column), value in np.ndenumerate(z)
        if widths[column] and not np.isnan(value)
    }

    def fit(candidates: dict[tuple[int, int], str]) -> bool:
        labels = [sheet.letters.label(text, size=SMALL) for text in set(candidates.values())]
        return all(label.width + 1 <= widths.max() for label in labels)

    if not fit(texts):
        texts = {cell: text.removesuffix("%") for cell, text in texts.items()}
        if not fit(texts):
            return False
        sheet.note("Numbers in cells are percentages.")
    shades = _shades(trace, z.ravel()).reshape(*z.shape, -1)
    for (row, column), text in texts.items():
        label = sheet.letters.label(text, size=SMALL)
        ink = ink_on(tuple(shades[row, column]))
        centre = x[column : column + 2].mean()
        middle = y[row : row + 2].mean()
        sheet.write(label, centre, middle, colour=ink)
    return True


def draw_key(sheet: Sheet, trace: Settings, top: float) -> float:
    """A strip of the colours, from the least value to the greatest. Returns its bottom."""
    low, high = _limits(trace)
    pattern = ".0%" if (low, high) == (0, 1) else ".3g"
    strip = Box(left=(sheet.width - _KEY_WIDTH) / 2, top=top, width=_KEY_WIDTH, height=_KEY_HEIGHT)
    starts = np.linspace(strip.left, strip.right, _KEY_SHADES, endpoint=False)
    corners = [Box(left, top, strip.right - left, strip.height).corners() for left in starts]
    sheet.tiles(np.array(corners), _shades(trace, np.linspace(low, high, _KEY_SHADES)))
    least, greatest = (sheet.letters.label(formatted(end, pattern)) for end in (low, high))
    sheet.write(least, strip.left - MARGIN, strip.middle, across=END)
    sheet.write(greatest, strip.right + MARGIN, strip.middle, across=START)
    return strip.bottom + MARGIN
