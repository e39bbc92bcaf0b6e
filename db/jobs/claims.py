"""Jobs in the shared queue. A station claims one for a lease, runs a copy of it, and reports back.

Leases are timed by the shared database's clock, so the stations' clocks need not agree.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from db.database import Database
from db.jobs.job import COLUMNS, OPEN, Job, insert_job, read_job, select_jobs
from db.jobs.queue import CANCELLED
from db.session import Session
from db.values import now, read_time, stamp


@dataclass(frozen=True)
class Offer:
    """A free bench."""

    station: str
    bench: str
    virtual: bool
    serial: str | None = None
    """The unit on a real bench."""
    exempt_plan: str = ""
    """The plan that needs no unit."""
    held: bool = False
    """The bench takes nothing but the exempt plan."""


def clock(session: Session) -> datetime:
    return read_time(session.run("SELECT now()")[0][0]) if session.is_postgres else datetime.now(UTC)


def _lease(session: Session, lease_s: float) -> str:
    return stamp(clock(session) + timedelta(seconds=lease_s))


def claim(
    db: Database, offer: Offer, lease_s: float, accept: Callable[[Job], bool], besides: Collection[str] = ()
) -> Job | None:
    """The first job in turn that suits the bench. ``accept`` is asked once for each kind of job.

    ``besides`` are the ids of those that the station has already, whose claims may have lapsed unnoticed.
    """
    clauses = [
        "state = 'queued'",
        "coalesce(for_station, :station) = :station",
        "coalesce(for_bench, :bench) = :bench",
    ]
    params = {"station": offer.station, "bench": offer.bench}
    for number, job_id in enumerate(besides):
        clauses.append(f"id <> :held{number}")
        params[f"held{number}"] = job_id
    if offer.virtual:
        # Where there is real hardware, a simulation must not answer for a real unit.
        clauses.append("(for_bench IS NOT NULL OR NOT EXISTS (SELECT 1 FROM stations WHERE has_hardware))")
    if offer.held or not offer.virtual:
        clauses.append("(plan = :exempt OR serial = :serial)")
        params |= {"exempt": offer.exempt_plan, "serial": "" if offer.held else offer.serial or ""}
    with db.write() as session:
        lock = "FOR UPDATE SKIP LOCKED" if session.is_postgres else ""
        while found := select_jobs(
            session, f"{' AND '.join(clauses)} ORDER BY priority, id LIMIT 1 {lock}", **params
        ):
            if accept(found[0]):
                (row,) = session.run(
                    f"""UPDATE jobs SET state = 'running', claim = claim + 1, lease = :lease, started = :now,
                        station = :station, bench = :bench, reason = NULL
                    WHERE id = :id RETURNING {COLUMNS}""",
                    id=found[0].id,
                    lease=_lease(session, lease_s),
                    now=now(),
                    station=offer.station,
                    bench=offer.bench,
                )
                return read_job(row)
            name = f"declined{len(params)}"
            clauses.append(f"kind <> (SELECT kind FROM jobs WHERE id = :{name})")
            params[name] = found[0].id
    return None


def renew(db: Database, copies: Collection[Job], lease_s: float) -> dict[str, bool]:
    """The jobs that are still this station's, each with whether it is to be cancelled.

    A lapsed claim is taken up again if no other station has had the job meanwhile.
    """
    held = {}
    with db.write() as session:
        lease = _lease(session, lease_s)
        for job in copies:
            for (cancelling,) in session.run(
                f"""UPDATE jobs SET state = 'running', reason = NULL, lease = :lease, run_id = :run
                WHERE id = :id AND claim = :claim AND {OPEN} RETURNING cancelling""",
                id=job.id,
                claim=job.claim,
                lease=lease,
                run=job.run_id,
            ):
                held[job.id] = bool(cancelling)
    return held


def report(db: Database, copy: Job) -> None:
    """Say how a job ended. Saying it twice, or while another station runs it, changes nothing.

    A verdict that comes after its claim has lapsed still ends a job that waits, so that it is not run again.
    """
    with db.write() as session:
        if copy.state == "returned":
            _release(session, "id = :id AND claim = :claim", copy.reason, id=copy.id, claim=copy.claim)
        else:
            session.run(
                f"""UPDATE jobs SET state = :state, reason = :reason, ended = :ended, run_id = :run,
                    outcome = :outcome, station = :station, bench = :bench, lease = NULL
                WHERE id = :id AND (claim = :claim AND {OPEN} OR :judged AND state = 'queued')""",
                id=copy.id,
                claim=copy.claim,
                state=copy.state,
                reason=copy.reason,
                ended=stamp(copy.ended or copy.created),
                run=copy.run_id,
                outcome=copy.outcome,
                station=copy.station,
                bench=copy.bench,
                judged=copy.outcome in ("pass", "fail"),
            )


def release_lapsed(db: Database) -> int:
    """Put the jobs of silent stations back in the queue."""
    with db.write() as session:
        lock = "FOR UPDATE SKIP LOCKED" if session.is_postgres else ""
        lapsed = f"id IN (SELECT id FROM jobs WHERE state = 'running' AND lease < :clock {lock})"
        return _release(session, lapsed, "The station that had it fell silent.", clock=stamp(clock(session)))


def _release(session: Session, which: str, reason: str | None, **params: object) -> int:
    return len(
        session.run(
            f"""UPDATE jobs SET lease = NULL, run_id = NULL,
                state = CASE WHEN cancelling THEN 'cancelled' ELSE 'queued' END,
                reason = CASE WHEN cancelling THEN :cancelled ELSE :reason END,
                ended = CASE WHEN cancelling THEN :now ELSE ended END
            WHERE state = 'running' AND {which} RETURNING id""",
            cancelled=CANCELLED,
            reason=reason,
            now=now(),
            **params,
        )
    )


def keep_copy(local: Database, claimed: Job) -> None:
    """Queue a claimed job on the station, for the bench that it was claimed for."""
    copy = replace(claimed, state="queued", for_bench=claimed.bench, started=None, run_id=None)
    with local.write() as session:
        session.run("DELETE FROM jobs WHERE id = :id", id=copy.id)
        insert_job(session, copy)


def copies(local: Database) -> tuple[list[Job], list[Job]]:
    """The station's copies of shared jobs: those still open, and those whose end is not yet reported."""
    with local.read() as session:
        return select_jobs(session, f"{OPEN} AND claim > 0"), select_jobs(session, "unreported")


def mark_reported(local: Database, copy: Job) -> None:
    with local.write() as session:
        session.run("UPDATE jobs SET unreported = FALSE WHERE id = :id", id=copy.id)
