"""A plan's kind of Plot as a small SVG of lines, for the docs."""

from pathlib import Path

import numpy as np

_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#e69f00")
_LEFT, _TOP, _WIDTH, _HEIGHT = 60, 30, 440, 200
_MOST_POINTS = 750


def _ticks(values):
    low, high = np.nanmin(values), np.nanmax(values)
    size = 10 ** np.floor(np.log10((high - low) / 4))
    step = next(size * times for times in (1, 2, 5, 10) if (high - low) / (size * times) <= 6)
    return step * np.arange(np.floor(low / step + 0.01), np.ceil(high / step - 0.01) + 1)


def save(plot, path):
    x_ticks, y_ticks = (_ticks(np.concatenate([getattr(s, axis) for s in plot.series])) for axis in "xy")
    across = _WIDTH / np.ptp(x_ticks)
    up = across if plot.equal_axes else _HEIGHT / np.ptp(y_ticks)
    bottom = _TOP + round(up * np.ptp(y_ticks))

    def place(x, y):
        return _LEFT + (x - x_ticks[0]) * across, bottom - (y - y_ticks[0]) * up

    marks = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="640" height="{bottom + 45}" '
        'font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<text x="10" y="18">{plot.y_label}</text>',
        f'<text x="{_LEFT + _WIDTH / 2}" y="{bottom + 38}" text-anchor="middle">{plot.x_label}</text>',
    ]
    for tick in x_ticks:
        marks.append(
            f'<text x="{place(tick, 0)[0]:.0f}" y="{bottom + 18}" text-anchor="middle">{tick:g}</text>'
        )
    for tick in y_ticks:
        at = place(0, tick)[1]
        marks.append(f'<path d="M{_LEFT} {at:.0f}h{_WIDTH}" stroke="#ddd"/>')
        marks.append(f'<text x="{_LEFT - 8}" y="{at + 4:.0f}" text-anchor="end">{tick:g}</text>')
    for row, (series, colour) in enumerate(zip(plot.series, _COLOURS, strict=False)):
        drawn = np.column_stack(place(series.x, series.y))[:: len(series.x) // _MOST_POINTS + 1]
        points = " ".join(f"{x:.0f},{y:.0f}" for x, y in drawn if np.isfinite(x + y))
        dashes = ' stroke-dasharray="5 4"' * (series.style == "dashed")
        marks.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"{dashes}/>')
        marks.append(
            f'<text x="{_LEFT + _WIDTH + 12}" y="{50 + 20 * row}" fill="{colour}">{series.name}</text>'
        )
    Path(path).write_text("\n".join([*marks, "</svg>\n"]), encoding="utf-8")
