"""Summaries that dropouts do not move."""

import numpy as np

from estimators.arrays import Floats


def medians_by(keys: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Each distinct key, and the median of its values."""
    ordered = values[np.lexsort((values, keys))]
    distinct, sizes = np.unique(keys, return_counts=True)
    starts = np.cumsum(sizes) - sizes
    return distinct, (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2


def medians(values: Floats, groups: int) -> Floats:
    """The median of each of the runs that ``np.array_split`` makes."""
    length, longer = divmod(len(values), groups)
    split = longer * (length + 1)
    runs = (values[:split].reshape(longer, length + 1), values[split:].reshape(groups - longer, length))
    return np.concatenate([np.median(run, axis=1) for run in runs if len(run)])


def longest_rise(places: Floats, values: Floats) -> list[int]:
    """The indices of the subsequence that never falls and covers the most ground.

    Ground is counted, not points, or a scratch where the sweep was slow would outvote the track around it.
    """
    widths = np.gradient(places)
    widths = np.clip(widths, 1e-9, 3 * np.quantile(widths, 0.75) + 1e-9)
    ground, before = widths.copy(), np.full(len(values), -1)
    for index in range(1, len(values)):
        reach = np.where(values[:index] <= values[index], ground[:index], 0.0)
        if reach[best := int(reach.argmax())] > 0:
            ground[index], before[index] = ground[index] + reach[best], best
    chain = [int(ground.argmax())]
    while before[chain[-1]] >= 0:
        chain.append(int(before[chain[-1]]))
    return chain[::-1]
