"""A figure's panels: whose traces, titles and remarks are whose, and each one's scales."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.figures.printing.bars import lies_down, placed_bars
from mmmcore.figures.printing.heatmap import cell_edges
from mmmcore.figures.printing.marks import Settings
from mmmcore.figures.printing.scales import Scale, coordinates
from mmmcore.figures.printing.scatter import interval_ends
from mmmcore.figures.printing.values import get

_SAME_PLACE = 0.02  # of the figure's width or height


@dataclass
class Panel:
    references: tuple[str, str]  # Plotly's names for its axes, such as "x2" and "y2"
    traces: list[Settings]
    x: Scale
    y: Scale
    title: str = ""
    annotations: list[Settings] = field(default_factory=list)
    shapes: list[Settings] = field(default_factory=list)

    def of_type(self, kind: str) -> list[Settings]:
        return [trace for trace in self.traces if trace["type"] == kind]

    def scale(self, letter: str) -> Scale:
        return self.x if letter == "x" else self.y

    def domain(self, letter: str) -> tuple[float, float]:
        """Its extent on the screen, as shares of the whole figure's."""
        low, high = self.scale(letter).settings.get("domain", (0, 1))
        return low, high


def panels_of(traces: Sequence[Settings], layout: Settings) -> list[Panel]:
    """In reading order."""
    by_axes: dict[tuple[str, str], list[Settings]] = {}
    for trace in traces:
        references = (trace.get("xaxis", "x"), trace.get("yaxis", "y"))
        by_axes.setdefault(references, []).append(trace)
    if not by_axes:
        by_axes["x", "y"] = []
    panels = []
    for references, own in by_axes.items():
        x, y = (_scale(name, layout, traces) for name in references)
        panels.append(Panel(references=references, traces=own, x=x, y=y))
    panels.sort(key=_reading_order)
    for letter in "xy":
        _fit_scales(panels, letter, layout)
    return panels


def _reading_order(panel: Panel) -> tuple[float, float]:
    left, _ = panel.domain("x")
    _, top = panel.domain("y")
    return -round(top, 2), left


def _fit_scales(panels: Sequence[Panel], letter: str, layout: Settings) -> None:
    """Panels whose axes follow one another get one range, which shows all of their numbers."""
    groups: dict[str, list[Panel]] = {}
    for panel in panels:
        reference = panel.references["xy".index(letter)]
        groups.setdefault(_leader(reference, layout), []).append(panel)
    for group in groups.values():
        extents = [_extent(panel, letter, layout) for panel in group]
        loose, tight = (np.concatenate(parts) for parts in zip(*extents, strict=True))
        for panel in group:
            panel.scale(letter).fit(loose, tight)


def _axis(reference: str, layout: Settings) -> Settings:
    return dict(layout.get(f"{reference[0]}axis{reference[1:]}", {}))


def _leader(reference: str, layout: Settings) -> str:
    """The axis whose range this one follows."""
    return str(_axis(reference, layout).get("matches", reference))


def _scale(reference: str, layout: Settings, traces: Sequence[Settings]) -> Scale:
    letter = reference[0]
    leader = _leader(reference, layout)
    sharing = [
        each for each in traces if _leader(each.get(f"{letter}axis", letter), layout) == leader
    ]
    settings = copy.copy(_axis(reference, layout))
    if "range" in _axis(leader, layout):
        settings["range"] = _axis(leader, layout)["range"]
    return Scale(settings, [coordinates(trace, letter) for trace in sharing])


def _extent(panel: Panel, letter: str, layout: Settings) -> tuple[Floats, Floats]:
    """The numbers that an axis must show: those that need room around them, and the rest."""
    scale = panel.scale(letter)
    loose = [np.empty(0)]
    tight = [np.empty(0)]
    for trace in panel.traces:
        if trace["type"] == "heatmap":
            tight.append(cell_edges(trace, letter, scale))
        if trace["type"] == "scatter":
            loose.append(scale.numbers(coordinates(trace, letter)))
        if trace.get("fill") == f"tozero{letter}":
            tight.append(np.zeros(1))
        if get(trace, f"error_{letter}.array") is not None:
            loose += interval_ends(trace, letter, scale)
    for bars in placed_bars(panel.of_type("bar"), panel.x, panel.y, layout):
        edges = bars.x if letter == "x" else bars.y
        if lies_down(bars.trace) == (letter == "x"):
            tight.append(edges[:, 0])
            loose.append(edges[edges[:, 1] != 0, 1])
        else:
            half_gap = np.ptp(edges, axis=1, keepdims=True) * layout.get("bargap", 0.2) / 2
            tight += [(edges - half_gap).ravel(), (edges + half_gap).ravel()]
    for shape in layout.get("shapes", ()):
        if shape.get(f"{letter}ref", letter) in panel.references and f"{letter}0" in shape:
            loose.append(scale.numbers([shape[f"{letter}0"], shape[f"{letter}1"]]))
    return np.concatenate(loose), np.concatenate(tight)


def share_out(panels: Sequence[Panel], layout: Settings) -> list[Settings]:
    """Give each panel its title, annotations and shapes. Returns the annotations left over."""
    for shape in layout.get("shapes", ()):
        (_owner(panels, shape) or panels[0]).shapes.append(shape)
    left_over = []
    for annotation in layout.get("annotations", ()):
        owner = _owner(panels, annotation)
        if owner is not None:
            owner.annotations.append(annotation)
        elif titled := [panel for panel in panels if _is_title_of(annotation, panel)]:
            titled[0].title = annotation.get("text", "")
        elif len(panels) == 1 and 0 < annotation.get("y", 0.5) <= 1:
            panels[0].annotations.append(annotation)
        else:
            left_over.append(annotation)
    return left_over


def _owner(panels: Sequence[Panel], item: Settings) -> Panel | None:
    named = {item.get(f"{letter}ref", letter).removesuffix(" domain") for letter in "xy"}
    named.discard("paper")
    return next((panel for panel in panels if named and named <= set(panel.references)), None)


def _is_title_of(annotation: Settings, panel: Panel) -> bool:
    is_centred = abs(annotation.get("x", 0.5) - np.mean(panel.domain("x"))) < _SAME_PLACE
    is_on_top = abs(annotation.get("y", 0.5) - panel.domain("y")[1]) < _SAME_PLACE
    return bool(is_centred and is_on_top and annotation.get("yanchor") == "bottom")
