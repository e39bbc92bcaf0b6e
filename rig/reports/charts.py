"""Figures across runs: a histogram, control charts, a Weibull plot, and a value over time."""

from collections.abc import Sequence
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

from db.records import Limit
from estimators.stats.control import RULES, Track
from estimators.stats.weibull import failure_ranks
from rig.history.life import LifeReport
from rig.history.readings import Readings
from rig.history.spc import SpcReport
from rig.reports.figures import (
    BLUE,
    GREY,
    INK,
    RED,
    Figure,
    Spec,
    band_shape,
    figure,
    label,
    numbers,
    with_unit,
)
from rig.wording import count
from testplans import Band

CHARTED_POINTS = 200
_WILD_SPANS = 2
_PERCENT_TICKS = (0.01, 0.1, 1, 2, 5, 10, 20, 40, 63, 90, 99)
_JOINED = {"mode": "lines+markers", "line": {"color": BLUE, "width": 1.3}, "marker": {"size": 6}}


def histogram(data: Readings, tried: Limit | None = None) -> Figure:
    """``tried`` are the limits of a what-if. Wild values stand at the edge, so that the rest keep a shape."""
    what_if = _limit_rules(tried or Limit(), "x", "what if", INK)
    for rule in what_if:
        rule["label"].update(yanchor="top", xanchor="left")
    rules = [*_limit_rules(Limit(data.low, data.high), "x"), *what_if]
    limits = [rule["x0"] for rule in rules]
    core = [*np.quantile(data.values, [0.2, 0.8], method="nearest").tolist(), *limits]
    reach = _WILD_SPANS * (max(core) - min(core)) or np.inf
    values = np.clip(data.values, min(core) - reach, max(core) + reach)
    least, most = float(values.min()), float(values.max())
    left, right = min([least, *limits]), max([most, *limits])
    room = (right - left) * 0.08 or abs(left) * 0.05 or 1.0
    if most - least > max(room / 20, abs(least) * 1e-9):
        edges = np.linspace(least, most, int(np.clip(4 * np.sqrt(len(values)), 12, 60)) + 1)
    else:
        edges = np.array([least - room / 8, most + room / 8])
    outside = np.zeros(len(values), np.bool_)
    outside |= False if data.low is None else values < data.low
    outside |= False if data.high is None else values > data.high
    bars: list[Spec] = [
        {
            "type": "bar",
            "name": name,
            "x": numbers((edges[:-1] + edges[1:]) / 2),
            "y": np.histogram(values[chosen], edges)[0].tolist(),
            "width": float(edges[1] - edges[0]) * 0.92,
            "marker": {"color": colour},
        }
        for name, chosen, colour in (("within limits", ~outside, BLUE), ("outside", outside, RED))
        if chosen.any()
    ]
    x_label = with_unit(data.name, data.unit)
    if wild := int((values != data.values).sum()):
        x_label += f"; {wild:,} off the scale, at its edge"
    x_axis = {"range": [left - room, right + room]}
    y_axis = {"dtick": 1} if max(max(bar["y"]) for bar in bars) < 5 else None
    drawn = figure(f"Histogram of {data.name}", x_label, "Runs", bars, rules, x_axis, y_axis)
    drawn.layout.update(barmode="stack", showlegend=False)
    return drawn


def control_charts(report: SpcReport) -> list[Figure]:
    """The newest points. The limits are those of the whole series."""
    if (chart := report.chart) is None:
        return []
    data, total = report.data, len(report.names)
    shown = np.arange(max(0, total - CHARTED_POINTS), total)
    x_label = "In order of test" if len(shown) == total else f"The newest {len(shown)} of {total:,}"

    places, names = (shown + 1).tolist(), [label(name) for name in report.names[shown[0] :]]

    def level(values: NDArray[np.float64]) -> Spec:
        """Limits change only with the size of a subgroup, so as a rule the two ends will do."""
        kept = shown[[0, -1]] if (values[shown] == values[shown[0]]).all() else shown
        return {"x": (kept + 1).tolist(), "y": numbers(values[kept]), "mode": "lines", "hoverinfo": "y+name"}

    def panel(title: str, y_label: str, track: Track, of_ranges: bool) -> Figure:
        signals = [s for s in chart.signals if s.index >= shown[0] and (s.rule == "range") == of_ranges]
        traces: list[Spec] = [
            level(values)
            | {"name": name, "showlegend": listed}
            | {"line": {"color": GREY, "width": 1.2, "dash": dash, "shape": "hvh"}}
            for name, values, dash, listed in (
                ("centre", track.centre, "solid", True),
                ("control limits", track.high, "dash", True),
                ("control limits", track.low, "dash", False),
            )
        ]
        points = {"x": places, "y": numbers(track.points[shown]), "hovertext": names}
        traces.append(points | _JOINED | {"name": label(data.name), "showlegend": False})
        if signals:
            traces.append(
                {
                    "name": "signal",
                    "x": [signal.index + 1 for signal in signals],
                    "y": numbers(track.points[[signal.index for signal in signals]]),
                    "hovertext": [label(f"{report.names[s.index]}: {RULES[s.rule]}") for s in signals],
                    "mode": "markers",
                    "marker": {"symbol": "diamond", "size": 10, "color": RED},
                }
            )
        return figure(title, x_label, with_unit(y_label, data.unit), traces)

    single = chart.kind == "individuals"
    return [
        panel("Individuals chart" if single else "X-bar chart", data.name, chart.location, False),
        panel("Moving range" if single else "Range chart", "Range", chart.ranges, True),
    ]


def weibull_plot(report: LifeReport) -> Figure | None:
    """On these axes a Weibull distribution is a straight line."""
    if (fit := report.fit) is None:
        return None
    data = report.data
    lives, shares = failure_ranks(data.lives, data.failed, data.counts)
    ends = np.array([min(lives[0], fit.b10.value) * 0.9, data.lives.max() * 1.1])
    line = fit.shape.value * np.log(ends / fit.scale.value)
    traces: list[Spec] = [
        {"name": "Weibull fit", "x": ends.tolist(), "y": numbers(line), "mode": "lines"}
        | {"line": {"color": INK, "width": 1.5}, "hoverinfo": "skip"},
        {"name": count(report.failures, "failure"), "x": lives.tolist(), "y": _hazards(shares)}
        | {"mode": "markers", "marker": {"color": BLUE, "size": 9}, "hoverinfo": "x+text"}
        | {"hovertext": [f"{share:.0%} failed" for share in shares.tolist()]},
    ]
    if (bounds := [fit.b10.low, fit.b10.value, fit.b10.high]) and None not in bounds:
        traces.append(
            {"name": f"B10, with {fit.confidence:.0%} bounds", "x": bounds, "y": _hazards([0.1] * 3)}
            | {"mode": "lines+markers", "line": {"color": GREY, "dash": "dot"}, "hoverinfo": "x"}
            | {"marker": {"symbol": "line-ns-open", "size": 10}}
        )
    y_axis = {
        "tickvals": _hazards(np.array(_PERCENT_TICKS) / 100),
        "ticktext": [f"{percent:g}%" for percent in _PERCENT_TICKS],
    }
    x_axis = {"type": "log", "minorloglabels": "complete"}
    return figure("Weibull plot", with_unit("Life", data.unit), "Failed", traces, (), x_axis, y_axis)


def over_time(
    title: str, y_label: str, points: Sequence[tuple[datetime, float]], limit: Limit, zone: tzinfo | None
) -> Figure:
    times = [f"{moment.astimezone(zone):%Y-%m-%d %H:%M:%S}" for moment, _ in points]
    trace = {"x": times, "y": numbers([value for _, value in points]), **_JOINED}
    rules = _limit_rules(limit, "y")
    for rule in rules:
        if rule["label"]["text"] == "high":  # Above its line, it would be cut off by the plot's edge.
            rule["label"].update(yanchor="top")
    return figure(title, "", y_label, [trace], rules, {"type": "date"})


def _hazards(shares: ArrayLike) -> list[float | None]:
    return numbers(np.log(-np.log1p(-np.asarray(shares, np.float64))))


def _limit_rules(limit: Limit, axis: str, name: str = "", colour: str = RED) -> list[Spec]:
    return [
        band_shape(Band(name or side, value, value, "x" if axis == "x" else "y"), colour)
        for side, value in (("low", limit.low), ("high", limit.high))
        if value is not None and np.isfinite(value)
    ]
