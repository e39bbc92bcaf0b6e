"""Where a ring's track ends and its gap begins.

In the gap a wiper may copy the other wiper, hold its last value, float, or sit at a rail.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from estimators.arrays import Floats, Mask
from estimators.paintpot.robust import longest_rise, medians

_MOST_GROUPS = 120
_END_RAD = 0.15
_FLAT_END_RAD = 0.015
_RAGGED_RAD = 0.04
_MOST_RAGGED_RAD = 0.15
_WIDEST_GAP_RAD = 0.7
_MOST_REGAINED = 6


def find_ends(position: Floats, rising: Floats, cut: float, slope: float) -> tuple[float, float]:
    """The start and length of a ring's track: from leaving its lowest level to reaching its highest."""
    place = (position - cut + 1e-9) % math.tau
    order = np.argsort(place)
    size = len(order)
    beyond = size // 12
    index = np.arange(-beyond, size + beyond)
    along = place[order[index % size]] + math.tau * (index // size)
    covered = float(np.minimum(np.diff(place[order]), 0.2).sum())
    half = min(max(round(0.015 * size / max(covered, 0.1)), 1), 25)
    window = sliding_window_view(
        rising[order[np.arange(-beyond - half, size + beyond + half) % size]], 2 * half + 1
    )
    level = np.median(window, axis=1)
    # The longest rise passes over a scratch, whose readings may be beyond either end's.
    groups = np.array_split(np.arange(len(level)), min(len(level), _MOST_GROUPS))
    middles = medians(level, len(groups))
    chain = np.array(longest_rise(medians(along, len(groups)), middles))
    low = chain[middles[chain] <= middles[chain[0]] + _END_RAD * slope]
    high = chain[middles[chain] >= middles[chain[-1]] - _END_RAD * slope]
    head = np.concatenate([groups[each] for each in np.union1d(low, max(low[0] - 1, 0))])
    tail = np.concatenate([groups[each] for each in np.union1d(high, min(high[-1] + 1, len(groups) - 1))])
    first = min(head[level[head] <= level[head].min() + _FLAT_END_RAD * slope][-1] + half, len(level) - 1)
    last = max(tail[level[tail] >= level[tail].max() - _FLAT_END_RAD * slope][0] - half, 0)
    return cut + float(along[first]) - 2e-9, float(along[last] - along[first]) + 2e-9


def spacing(position: Floats) -> float:
    """How far apart a log's samples commonly lie."""
    steps = np.diff(np.unique(position.round(6)))
    return float(np.quantile(steps, 0.9)) if len(steps) else 0.0


def widest_step(position: Floats) -> float:
    """Neighbouring samples further apart than this have an unlogged stretch between them."""
    return max(0.25, 2.5 * spacing(position))


def without_stub(position: Floats, inside: Mask) -> Mask:
    """In a log of part of a turn, a short piece beyond the part that is missing may be the gap itself."""
    along = np.sort(position[inside])
    if len(along) < 2 or np.diff(along).max() <= widest_step(position):
        return inside
    hole = int(np.diff(along).argmax())
    before, after = along[hole] - along[0], along[-1] - along[hole + 1]
    if min(before, after) > _WIDEST_GAP_RAD:
        return inside
    kept: Mask = inside & ((position > along[hole]) if before < after else (position <= along[hole]))
    return kept


def trim_ends(position: Floats, inside: Mask, near: Mask) -> Mask:
    """Give the gap any end that is mostly off the track, and the strays of passes that left it early."""
    keep = inside.copy()
    for inwards in (position, -position):
        order = np.flatnonzero(inside)[np.argsort(inwards[inside])]
        depth, off = inwards[order] - inwards[order[0]], ~near[order]
        excess = np.cumsum(np.where(off, 1, -3)[depth < _WIDEST_GAP_RAD])
        start = edge = float(depth[excess.argmax()]) if excess.max() > 0 else -1e-9
        for stray in depth[off & (depth > start) & (depth < start + _MOST_RAGGED_RAD)].tolist():
            if stray - edge > _RAGGED_RAD:
                break
            edge = stray
        if edge > start + _MOST_RAGGED_RAD - _RAGGED_RAD:
            edge = start  # Strays that go on and on are dropouts, not a ragged end.
        keep[order[depth <= edge]] = False
    return keep


def extend_ends(position: Floats, inside: Mask, close: Mask) -> Mask:
    """Take back the last few samples on the paint, which are much of the track in a sparse log."""
    wider, step = inside.copy(), widest_step(position)
    for outwards in (position, -position):
        end = outwards[inside].max(initial=-math.inf)
        beyond = np.flatnonzero(outwards > end)
        for index in beyond[np.argsort(outwards[beyond])][:_MOST_REGAINED]:
            if not close[index] or outwards[index] - end > step:
                break
            wider[index], end = True, outwards[index]
    return wider


def was_crossed(position: Floats, inside: Mask) -> bool:
    """Whether the log went all the way from one end of the track, through the gap, to the other."""
    along = np.sort(position[inside])
    route = np.sort((np.append(position[~inside], along[[0, -1]]) - along[-1]) % math.tau)
    return bool(np.diff(route).max() < widest_step(position) and along[-1] - along[0] > math.pi)
