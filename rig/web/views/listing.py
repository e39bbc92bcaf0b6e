"""One page of runs, and the way to its neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from db.records import RunRecord
from db.runs import count_runs, list_runs
from rig.home import Home
from rig.web.memo import Memo
from rig.web.queries import RunsQuery

_DEEPEST_OFFSET = 1000
"""An offset costs a pass over the runs that it skips. Past this, links go on from the last id."""


@dataclass(frozen=True)
class Listing:
    records: Sequence[RunRecord]
    total: int
    neighbours: dict[str, dict[str, Any]]
    """The query of the ``first``, ``prev`` and ``next`` pages, where there are any."""


def listing(home: Home, memo: Memo, query: RunsQuery) -> Listing:
    db, chosen = home.database(query.central), query.chosen(home)
    found = list_runs(db, chosen, query.limit + 1, query.offset, query.before, measurements=False)
    neighbours = {}
    if query.before:
        neighbours["first"] = query.given("before", "offset")
    elif query.offset:
        neighbours["prev"] = query.given() | {"offset": max(query.offset - query.limit, 0) or None}
    if len(found) > query.limit:
        offset = query.offset + query.limit
        deep = query.before or offset > _DEEPEST_OFFSET
        neighbours["next"] = query.given("offset") | (
            {"before": found[-2].start.id} if deep else {"offset": offset}
        )
    key = "count", home, repr(query.given("limit", "offset", "before"))
    return Listing(found[: query.limit], memo.get(key, lambda: count_runs(db, chosen)), neighbours)
