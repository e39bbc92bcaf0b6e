"""One measurement across stored runs: the input of trends, control charts and gauge studies."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from db import series
from db.database import Database
from db.filters import RunFilter
from db.records import Limit
from db.series import Point
from rig.history.scope import PERIODS, find_measurement, group_name, settle, stored_label
from rig.wording import count

_SAMPLE = 200
_NAMED_PARTS = 5


@dataclass(frozen=True)
class Series:
    """Oldest first. It holds only numbers, so that a million fit; ``points`` fetches the rest for a few."""

    name: str
    unit: str
    limit: Limit
    """That of the newest run."""
    values: NDArray[np.float64]
    labels: Mapping[str, Sequence[str | None]]
    virtual: bool
    notes: tuple[str, ...]
    _keys: NDArray[np.int64] = field(repr=False)
    _db: Database = field(repr=False)
    parts: Mapping[str | None, "Series"] = field(default_factory=dict)
    """If its parts have different limits: the series of each, the longest first."""

    def points(self, indices: Iterable[int]) -> list[Point]:
        return series.points(self._db, self._keys[list(indices)].tolist(), self.name)


def stored_series(
    db: Database,
    chosen: RunFilter,
    name: str,
    by: Sequence[str] = (),
    newest: int | None = None,
    zone: tzinfo | None = None,
) -> Series:
    """Values from runs that passed, failed or are incomplete, each with a label for everything in ``by``."""
    stored = [stored_label(each) for each in by]
    scope = settle(db, chosen, newest)
    found = find_measurement(db, scope.filter, name)
    rows = series.values(db, scope.filter, name, found.unit, stored) if found else []
    unit, limit = (found.unit, found.limit) if found else ("", Limit())
    notes = scope.notes
    values = np.array(list(map(itemgetter(1), rows)), dtype=np.float64)
    if strangers := int(np.isnan(values).sum()):
        notes += (f"Left out: {count(strangers, 'older value')} in a unit other than {unit!r}.",)
        rows, values = [row for row in rows if row[1] is not None], values[~np.isnan(values)]
    labels = {}
    for column, each in enumerate(by, 2):
        raw = list(map(itemgetter(column), rows))
        labels[each] = [group_name(each, time, zone) for time in raw] if each in PERIODS else raw
    keys = np.fromiter(map(itemgetter(0), rows), np.int64, len(rows))
    whole = Series(name, unit, limit, values, labels, scope.virtual, notes, keys, db)
    if parts := _unlike_parts(whole, scope.filter):
        named = ", ".join(part or "no part number" for part in list(parts)[:_NAMED_PARTS])
        warning = (
            f"These values mix parts with different limits ({named}{', ...' * (len(parts) > _NAMED_PARTS)}), "
            "so figures of them all describe none. Choose one with --part."
        )
        return replace(whole, notes=(*notes, warning), parts=parts)
    return whole


def _unlike_parts(whole: Series, chosen: RunFilter) -> dict[str | None, Series]:
    """Empty if their newest limits agree. A sample is asked first, to spare most series a second pass."""
    total = len(whole.values)
    sample = np.linspace(0, total - 1, min(total, _SAMPLE), dtype=np.int64).tolist()
    if chosen.part is not None or len({point.limit for point in whole.points(sample)}) < 2:
        return {}
    part_of = {
        key: part for key, _, part in series.values(whole._db, chosen, whole.name, whole.unit, ["part"])
    }
    places: defaultdict[str | None, list[int]] = defaultdict(list)
    for place, key in enumerate(whole._keys.tolist()):
        places[part_of.get(key)].append(place)
    longest = sorted(places.items(), key=lambda each: -len(each[1]))
    limits = [point.limit for point in whole.points(own[-1] for _, own in longest)]
    if len({(limit.low, limit.high) for limit in limits}) < 2:
        return {}
    return {
        part: replace(
            whole,
            limit=limit,
            values=whole.values[own],
            labels={by: [labels[place] for place in own] for by, labels in whole.labels.items()},
            _keys=whole._keys[own],
        )
        for (part, own), limit in zip(longest, limits, strict=True)
    }
