"""Save figures quickly. Most of matplotlib's time goes to setting text and making ticks."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.image import imsave
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

_DPI = 120
#: Pixels around a word, for the strokes that reach beyond its box.
_MARGIN = 3
_WORDS_KEPT = 4096


def save_png(figure: Figure, path: Path) -> None:
    """Call it inside `styled`."""
    figure.set_dpi(_DPI)
    for axes in figure.axes:
        plain_ticks(axes)
    width, height = (int(side) for side in figure.bbox.size)
    renderer = _Renderer(width, height, _DPI)
    figure.draw(renderer)
    pixels = np.asarray(renderer.buffer_rgba())
    imsave(path, pixels, format="png", origin="upper", dpi=_DPI, pil_kwargs={"compress_level": 1})


def plain_ticks(axes: Axes) -> None:
    """Draw finished axes' ticks as texts and lines. As a `Tick`, each would be five artists."""
    style, figure = matplotlib.rcParams, axes.figure
    places = {}
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        found = list(axis.get_majorticklocs())
        labels = zip(found, axis.get_major_formatter().format_ticks(found), strict=True)
        slack = 1e-9 * (high - low)
        places[name] = {at: text for at, text in labels if low - slack <= at <= high + slack}
        axis.set_visible(False)
    below, beside = axes.get_xaxis_transform(), axes.get_yaxis_transform()
    text: dict[str, Any] = {"color": style["xtick.labelcolor"]}
    under = offset_copy(below, figure, y=-7, units="points")  # type: ignore[arg-type]
    left = offset_copy(beside, figure, x=-7, units="points")  # type: ignore[arg-type]
    for x, label in places["x"].items():
        write(figure, x, 0, label, transform=under, ha="center", va="top", **text)
    for y, label in places["y"].items():
        write(figure, 0, y, label, transform=left, ha="right", va="center_baseline", **text)
    if power := axes.yaxis.get_major_formatter().get_offset():  # such as 1e6
        write(figure, 0, 1.02, power, transform=left, ha="right", va="bottom", **text)
    mark = -3.5 / 72 * figure.dpi / axes.bbox.height
    for lines, transform, colour in (
        ([[(x, 0), (x, mark)] for x in places["x"]], below, style["xtick.color"]),
        ([[(0, y), (1, y)] for y in places["y"]], beside, style["grid.color"]),
    ):
        look: dict[str, Any] = {"color": colour, "linewidth": 0.8, "zorder": 0.5, "clip_on": False}
        axes.add_collection(LineCollection(lines, transform=transform, **look), autolim=False)


def write(figure: Any, x: float, y: float, text: str, **style: Any) -> None:
    """As `Axes.text`, which would spend longer on a clipping path than on the text."""
    label = Text(x, y, text, **style)
    label.set_figure(figure)
    figure.artists.append(label)


class _Renderer(RendererAgg):
    """It sets each word once for all figures. Their text is level, and never a formula."""

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        prop = prop.copy()
        widths, heights, descents = np.transpose([_size(word, prop) for word in _words(s)])
        width = widths.sum() + _space(prop) * (len(widths) - 1)
        return width, (heights - descents).max() + descents.max(), descents.max()

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: FontProperties, *_: Any, **__: Any
    ) -> None:
        prop, colour = prop.copy(), gc.get_rgb()
        for word in _words(s):
            width, _height, descent = _size(word, prop)
            bottom = self.height - round(y) - math.ceil(descent) - _MARGIN
            self.draw_image(gc, round(x) - _MARGIN, bottom, _picture(word, prop, colour))
            x += width + _space(prop)


def _words(text: str) -> list[str]:
    """Other scripts may run from right to left, so their lines are set whole."""
    return text.split(" ") if text.isascii() else [text]


@lru_cache(_WORDS_KEPT)
def _size(word: str, font: FontProperties) -> tuple[float, float, float]:
    return RendererAgg(1, 1, _DPI).get_text_width_height_descent(word, font, ismath=False)


@lru_cache
def _space(font: FontProperties) -> float:
    return _size("n n", font)[0] - _size("nn", font)[0]


@lru_cache(_WORDS_KEPT)
def _picture(word: str, font: FontProperties, colour: tuple[float, ...]) -> np.ndarray:
    """Its pixels, from the bottom row up."""
    width, height, descent = _size(word, font)
    baseline = math.ceil(height - descent) + _MARGIN
    size = math.ceil(width) + 2 * _MARGIN, baseline + math.ceil(descent) + _MARGIN
    renderer = RendererAgg(*size, _DPI)
    gc = renderer.new_gc()
    gc.set_foreground(colour)  # type: ignore[arg-type]
    renderer.draw_text(gc, _MARGIN, baseline, word, font, 0)
    return np.asarray(renderer.buffer_rgba())[::-1].copy()
