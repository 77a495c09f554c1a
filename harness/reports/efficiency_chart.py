"""S among the pairs against efficiency, with the region that local models can reach."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import quote

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from ...protocols import chsh
from ...protocols.rules import Protocol
from .drawing import COLOURS, GREY, INK, PAGE_INCHES, SHADE, drawing, inline_svg, label

LABEL_POINTS = 8.5

_LOOKS: dict[Protocol, tuple[str, str, str]] = {
    "pulsed": (COLOURS[0], "o", "pulsed: 4/\N{GREEK SMALL LETTER ETA} \N{MINUS SIGN} 2"),
    "coincidence": (
        COLOURS[1],
        "s",
        "coincidence: 6/\N{GREEK SMALL LETTER GAMMA} \N{MINUS SIGN} 4",
    ),
}


class ChartPoint(NamedTuple):
    label: str
    efficiency: float
    S: float
    protocol: Protocol
    stderr: float = 0.0
    link: str | None = None  # a relative path, which the label then links to


def efficiency_chart(points: Sequence[ChartPoint]) -> str:
    """An inline SVG, with the bound of each protocol that occurs. It grows with many points."""
    width, height = PAGE_INCHES if len(points) <= 3 else (7.2, 5.4)
    with drawing((width, height), fitted=False) as figure:
        figure.subplots_adjust(0.6 / width, 0.52 / height, 1 - 0.15 / width, 1 - 0.32 / height)
        axes = figure.subplots()
        left = max(-0.02, min([0.5, *(point.efficiency - 0.06 for point in points)]))
        bottom = min([1.6, *(point.S - 0.3 for point in points)])
        axes.set(
            xlim=(left, 1.02), ylim=(bottom, 4.15), xlabel="Efficiency", ylabel="S among the pairs"
        )
        protocols: list[Protocol] = [p for p in _LOOKS if any(q.protocol == p for q in points)]
        for protocol in protocols or _LOOKS:
            _local_region(axes, protocol, bottom)
        axes.axhline(chsh.QUANTUM_BOUND, color=GREY, linestyle=":", label="quantum")
        axes.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0, columnspacing=1
        )
        region = axes.text(
            0.02, 0.03, "local models can reach the shaded region", transform=axes.transAxes
        )
        region.set(color="#52606d", fontsize=LABEL_POINTS, style="italic")
        for point in points:
            colour, marker, _ = _LOOKS[point.protocol]
            axes.errorbar(point.efficiency, point.S, point.stderr, fmt=marker, color=colour, ms=5)
        _place_labels(axes, points, figure.dpi / 72)
        return inline_svg(figure)


def _local_region(axes: Axes, protocol: Protocol, bottom: float) -> None:
    colour, _, name = _LOOKS[protocol]
    efficiency = np.linspace(0.001, 1, 400)
    bound = np.minimum([chsh.adjusted_bound(protocol, e) for e in efficiency], chsh.LARGEST_S)
    shade = SHADE if protocol == "pulsed" else "#fbeee4"
    # The pulsed region lies inside the other, and so is painted over it.
    depth = 0.2 if protocol == "pulsed" else 0.1
    axes.fill_between(efficiency, bottom, bound, color=shade, linewidth=0, zorder=depth)
    axes.plot(efficiency, bound, color=colour, linewidth=1.2, label=name)


def _place_labels(axes: Axes, points: Sequence[ChartPoint], scale: float) -> None:
    """Give each label the nearest free place; a line leads to it if that is not close by."""
    frame = Bbox(axes.bbox.get_points() / scale)
    spots = [axes.transData.transform((p.efficiency, p.S)) / scale for p in points]
    taken = [Bbox.from_bounds(x - 4, y - 4, 8, 8) for x, y in spots]
    taken.append(Bbox.from_bounds(frame.x0, frame.y0, 190, 18))
    places = sorted(
        itertools.product((7, -7, 24, -24, 48, -48), range(-132, 133, 6)),
        key=lambda place: np.hypot(*place),
    )
    for point, (x, y) in zip(points, spots, strict=True):
        text = label(point.label, 28)
        width, height = 0.58 * LABEL_POINTS * len(text), LABEL_POINTS + 2
        boxes = [
            Bbox.from_bounds(x + dx - (width if dx < 0 else 0), y + dy - height / 2, width, height)
            for dx, dy in places
        ]
        costs = [
            box.count_overlaps(taken) + 100 * (frame.count_contains(box.corners()) < 4)
            for box in boxes
        ]
        best = int(np.argmin(costs))
        taken.append(boxes[best])
        dx, dy = places[best]
        leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "relpos": (dx < 0, 0.5)}
        axes.annotate(
            text,
            (point.efficiency, point.S),
            (dx, dy),
            textcoords="offset points",
            horizontalalignment="right" if dx < 0 else "left",
            verticalalignment="center",
            fontsize=LABEL_POINTS,
            color=INK,
            arrowprops=leader | {"shrinkA": 0, "shrinkB": 3} if np.hypot(dx, dy) > 10 else None,
            url=point.link and quote(point.link),
        )
