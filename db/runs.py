"""Reading runs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, Literal

from db.database import Database
from db.filters import RunFilter, conditions
from db.lookup import find_run
from db.models import MODEL_COLUMNS, read_model
from db.records import Checkpoint, Limit, LogLine, Measured, RunRecord, RunStart, StoredModel
from db.session import Row, Session
from db.values import read_json, read_time

__all__ = [
    "RunFilter",
    "count_outcomes",
    "count_runs",
    "distinct_values",
    "get_run",
    "iter_runs",
    "list_runs",
    "read_checkpoint",
    "reanalyses",
    "resolve_id",
    "run_checkpoint",
    "run_log",
    "run_notes",
    "running_runs",
]

_PAGE = 500
_AS_STORED = (
    *("id", "plan", "serial", "station", "source", "part", "lot", "bench", "operator"),
    *("reanalysis_of", "job_id", "plan_version", "software_version"),
)
_COLUMNS = (
    *_AS_STORED,
    *("key", "started", "taken", "ended", "outcome", "reason", "bench_safe", "bench_seconds"),
    *("void_reason", "promoted", "counted", "params", "limits", "used_models", "setup", "instruments"),
)
_EVERY_RUN = RunFilter()
# Limits repeat, and making one costs more than reading it.
_limit = lru_cache(maxsize=1024, typed=True)(Limit)


def resolve_id(db: Database, part: str) -> str:
    with db.read() as session:
        return find_run(session, part)[1]


def get_run(db: Database, id_or_part: str, measurements: bool = True) -> RunRecord:
    """Without ``measurements``, their limits are left out too."""
    with db.read() as session:
        return _records(session, [find_run(session, id_or_part)[0]], measurements, models=True)[0]


def list_runs(
    db: Database,
    chosen: RunFilter = _EVERY_RUN,
    limit: int | None = 50,
    offset: int = 0,
    before: str | None = None,
    measurements: bool = True,
    models: bool = False,
) -> list[RunRecord]:
    """Newest first. Paging by ``before``, the last id of the previous page, costs the same at any depth."""
    with db.read() as session:
        where, params = conditions(session, chosen)
        if before is not None:
            key, params["before"] = find_run(session, before)
            ((params["edge"],),) = session.run("SELECT started FROM runs WHERE key = :key", key=key)
            where += " AND r.started <= :edge AND (r.started < :edge OR r.id < :before)"
        rows = session.run(
            f"SELECT r.key FROM runs r WHERE {where} "
            "ORDER BY r.started DESC, r.id DESC LIMIT :limit OFFSET :offset",
            limit=2**62 if limit is None else min(limit, 2**62),
            offset=min(offset, 2**62),
            **params,
        )
        keys = [key for (key,) in rows]
        pages = (keys[first : first + _PAGE] for first in range(0, len(keys), _PAGE))
        return [record for page in pages for record in _records(session, page, measurements, models)]


def iter_runs(
    db: Database, chosen: RunFilter = _EVERY_RUN, limit: int | None = None, whole: bool = True
) -> Iterator[RunRecord]:
    """Newest first, with a page in memory at a time. ``whole`` adds measurements and models."""
    before, left = None, 2**62 if limit is None else limit
    while left and (page := list_runs(db, chosen, min(_PAGE, left), 0, before, whole, whole)):
        yield from page
        before, left = page[-1].start.id, left - len(page)


def count_runs(db: Database, chosen: RunFilter = _EVERY_RUN) -> int:
    with db.read() as session:
        where, params = conditions(session, chosen)
        return int(session.run(f"SELECT count(*) FROM runs r WHERE {where}", **params)[0][0])


def count_outcomes(db: Database, chosen: RunFilter = _EVERY_RUN) -> dict[str, int]:
    with db.read() as session:
        where, params = conditions(session, chosen)
        rows = session.run(f"SELECT r.outcome, count(*) FROM runs r WHERE {where} GROUP BY 1", **params)
    return {row[0]: row[1] for row in sorted(rows, key=lambda row: row[0])}


def running_runs(db: Database, station: str | None = None) -> list[RunRecord]:
    return list_runs(db, RunFilter(outcome="running", station=station), limit=None)


def distinct_values(db: Database, column: Literal["plan", "station", "part", "lot"]) -> list[str]:
    """Sorted. It hops along the column's index, so the cost is in the number of values, not of runs."""
    with db.read() as session:
        rows = session.run(
            f"""WITH RECURSIVE hops(value) AS (
                SELECT min({column}) FROM runs UNION ALL
                SELECT (SELECT min({column}) FROM runs WHERE {column} > value)
                FROM hops WHERE value IS NOT NULL
            ) SELECT value FROM hops WHERE value IS NOT NULL"""
        )
    return [value for (value,) in rows]


def reanalyses(db: Database, run_id: str) -> list[str]:
    """The ids of the other runs that judged the same data, the original included, oldest first."""
    with db.read() as session:
        key, _ = find_run(session, run_id)
        ((original,),) = session.run("SELECT coalesce(original, id) FROM runs WHERE key = :key", key=key)
        rows = session.run(
            "SELECT id FROM runs WHERE (id = :original OR original = :original) AND key <> :key "
            "ORDER BY started, id",
            original=original,
            key=key,
        )
    return [other for (other,) in rows]


def run_log(db: Database, run_id: str) -> list[LogLine]:
    with db.read() as session:
        rows = session.run(
            "SELECT time, level, text FROM log_lines WHERE run_key = :key ORDER BY position",
            key=find_run(session, run_id)[0],
        )
    return [LogLine(read_time(time), level, text) for time, level, text in rows]


def run_notes(db: Database, run_id: str) -> dict[str, Any]:
    with db.read() as session:
        key, _ = find_run(session, run_id)
        return read_json(session.run("SELECT notes FROM run_details WHERE run_key = :key", key=key)[0][0])


def run_checkpoint(db: Database, run_id: str) -> Checkpoint | None:
    with db.read() as session:
        return read_checkpoint(session, find_run(session, run_id)[0])


def read_checkpoint(session: Session, key: int) -> Checkpoint | None:
    ((stored,),) = session.run("SELECT checkpoint FROM run_details WHERE run_key = :key", key=key)
    return None if stored is None else Checkpoint(**read_json(stored))


def _records(session: Session, keys: Sequence[int], measurements: bool, models: bool) -> list[RunRecord]:
    among = f"run_key IN ({', '.join(map(str, keys))})"
    tags: defaultdict[int, dict[str, str]] = defaultdict(dict)
    for key, name, value in session.run(f"SELECT run_key, name, value FROM tags WHERE {among} ORDER BY name"):
        tags[key][name] = value
    measured: defaultdict[int, dict[str, Measured]] = defaultdict(dict)
    if measurements:
        for key, name, value, unit, outcome, note, *limit in session.run(
            "SELECT run_key, name, value, unit, outcome, note, low, high, marginal_low, marginal_high "
            f"FROM measurements WHERE {among} ORDER BY position"
        ):
            measured[key][name] = Measured(value, unit, _limit(*limit), outcome, note)
    fitted: defaultdict[int, dict[str, StoredModel]] = defaultdict(dict)
    if models:
        for key, *model in session.run(
            f"SELECT run_key, {MODEL_COLUMNS} FROM models m JOIN runs r ON r.key = m.run_key "
            f"WHERE {among} ORDER BY m.kind"
        ):
            fitted[key][model[0]] = read_model(model)
    rows = session.run(
        f"SELECT {', '.join(_COLUMNS)} FROM runs JOIN run_details ON run_key = key WHERE {among}"
    )
    by_key = {row[len(_AS_STORED)]: row for row in rows}
    return [
        _record(by_key[key], tags[key], measured[key] if measurements else None, fitted[key]) for key in keys
    ]


def _record(
    row: Row, tags: dict[str, str], measurements: dict[str, Measured] | None, models: dict[str, StoredModel]
) -> RunRecord:
    run = dict(zip(_COLUMNS, row, strict=True))
    limits = {} if measurements is None else read_json(run["limits"])
    start = RunStart(
        **{name: run[name] for name in _AS_STORED},
        started=read_time(run["started"]),
        taken=read_time(run["taken"]),
        tags=tags,
        params=read_json(run["params"]),
        limits={name: _limit(*bounds) for name, bounds in limits.items()},
        used_models=read_json(run["used_models"]),
        promote=bool(run["promoted"]),
        setup=read_json(run["setup"]),
    )
    return RunRecord(
        start=start,
        outcome=run["outcome"],
        reason=run["reason"],
        bench_safe=bool(run["bench_safe"]),
        bench_seconds=run["bench_seconds"],
        ended=run["ended"] and read_time(run["ended"]),
        void_reason=run["void_reason"],
        measurements=measurements or {},
        models=models,
        instruments=read_json(run["instruments"]),
        counted=bool(run["counted"]),
    )
