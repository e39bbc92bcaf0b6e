"""Plotly figures as plain JSON, in one style. Only the browser's script draws them."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup
from numpy.typing import ArrayLike

from rig.reports.thinning import thin_line, thin_points
from rig.wording import printable
from testplans import Band, Plot, Series

BLUE, RED, INK, GREY = "#2563b8", "#c22a2a", "#1b2430", "#66717f"
POINTS_IN_A_PLOT = 6000
_COLOURS = (BLUE, "#d98a0b", "#0f8f83", "#8a55c4", "#55606e", "#4aa8dc", "#8c6b3f", "#c861a0")
_MOST_SERIES, _MOST_BANDS = 60, 100

Spec = dict[str, Any]


@dataclass(frozen=True)
class Figure:
    title: str
    data: list[Spec]
    layout: Spec

    @cached_property
    def attribute(self) -> Markup:
        """Fit to stand between single quotes in a tag."""
        return htmlsafe_json_dumps({"data": self.data, "layout": self.layout}, separators=(",", ":"))


def label(text: object) -> str:
    """Plotly reads tags and entities in every label."""
    return html.escape(printable(str(text)), quote=False)


def numbers(values: ArrayLike) -> list[float | None]:
    """To a millionth of their range, which halves the size of a page. None breaks a line."""
    array = np.asarray(values, np.float64)
    known = np.isfinite(array)
    if known.any() and 1e-12 < (span := float(np.ptp(array[known]))) < 1e12:
        array = np.round(array, 6 - math.floor(math.log10(span)))
    listed: list[float | None] = array.tolist()
    for index in np.flatnonzero(~known).tolist():
        listed[index] = None
    return listed


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def figure(
    title: str,
    x_label: str,
    y_label: str,
    data: list[Spec],
    shapes: Sequence[Spec] = (),
    x_axis: Mapping[str, Any] | None = None,
    y_axis: Mapping[str, Any] | None = None,
) -> Figure:
    def axis(text: str, more: Mapping[str, Any] | None) -> Spec:
        style = {"gridcolor": "#eceff3", "zeroline": False, "automargin": True, "exponentformat": "SI"}
        return {"title": {"text": label(text), "standoff": 8, "font": {"size": 12}}, **style, **(more or {})}

    layout = {
        "xaxis": axis(x_label, x_axis),
        "yaxis": axis(y_label, y_axis),
        "shapes": list(shapes),
        "showlegend": len(data) > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "margin": {"l": 8, "r": 12, "t": 18, "b": 8},
        "font": {"size": 12, "color": "#4b5665"},
        "hovermode": "closest",
    }
    return Figure(title, data, layout)


def band_shape(band: Band, colour: str = GREY, dash: str = "dash") -> Spec:
    along, across = ("x", "y") if band.axis == "x" else ("y", "x")
    shape: Spec = {f"{along}0": float(band.start), f"{along}1": float(band.end), f"{along}ref": along}
    shape |= {f"{across}0": 0, f"{across}1": 1, f"{across}ref": "paper"}
    text = {"text": label(band.name), "font": {"size": 11, "color": colour}}
    if band.start == band.end:
        place = {"textposition": "end", "yanchor": "bottom", "xanchor": "right"}
        if band.axis == "x":
            place = {"textposition": "end", "yanchor": "bottom", "xanchor": "center", "textangle": "0"}
        line = {"color": colour, "width": 1.5, "dash": dash}
        return shape | {"type": "line", "line": line, "label": text | place}
    fill = {"type": "rect", "fillcolor": "rgba(102,113,127,0.13)", "line": {"width": 0}, "layer": "below"}
    turned = {"textposition": "middle center", "textangle": -90} if band.axis == "x" else {}
    return shape | fill | {"label": text | (turned or {"textposition": "top left"})}


def from_plot(plot: Plot) -> Figure:
    """Series of one name share a colour and an entry in the legend."""
    series = list(plot.series)[:_MOST_SERIES]
    most = max(600, POINTS_IN_A_PLOT // max(1, len(series)))
    names = dict.fromkeys(each.name for each in series if each.style != "faults")
    colours = dict(zip(names, cycle(_COLOURS), strict=False))
    dotted = dict.fromkeys(each.name for each in series if each.style == "points")
    if 0 < len(names) - len(dotted) <= len(dotted):  # Lines over points are fits, and must not hide them.
        colours = dict.fromkeys(names, INK) | dict(zip(dotted, cycle(_COLOURS), strict=False))
    data, listed = [], set()
    for each in series:
        entry = {"legendgroup": label(each.name), "showlegend": each.name not in listed}
        data.append(_trace(each, colours.get(each.name, RED), most) | entry)
        listed.add(each.name)
    bands = [band for band in plot.bands if math.isfinite(band.start) and math.isfinite(band.end)]
    shapes = [band_shape(band) for band in bands[:_MOST_BANDS]]
    y_axis = {"scaleanchor": "x"} if plot.equal_axes else None
    return figure(str(plot.title), plot.x_label, plot.y_label, data, shapes, y_axis=y_axis)


def _trace(series: Series, colour: str, most: int) -> Spec:
    x, y = (np.atleast_1d(np.asarray(values, np.float64)) for values in (series.x, series.y))
    if x.ndim != 1 or x.shape != y.shape:
        raise ValueError(f"the series {series.name!r} has {x.size} values of x and {y.size} of y")
    if series.style in ("line", "dashed"):
        kept = thin_line(x, y, most)
        dash = "dash" if series.style == "dashed" else "solid"
        style: Spec = {
            "mode": "lines",
            "line": {"color": colour, "width": 1 if colour == INK else 1.8, "dash": dash},
        }
        style |= {"mode": "markers", "marker": {"color": colour}} if len(x) == 1 else {}
    else:
        kept = thin_points(x, y, most)
        marker: Spec = {"color": colour, "size": 7} if len(kept) < 200 else {"color": colour, "size": 4}
        if series.style == "faults":
            marker = {"symbol": "x-thin", "size": 6, "color": RED, "line": {"color": RED, "width": 1.3}}
        style = {"mode": "markers", "marker": marker}
    return {"name": label(series.name), "x": numbers(x[kept]), "y": numbers(y[kept]), **style}
