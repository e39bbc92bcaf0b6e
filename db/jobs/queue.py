"""Adding, listing, starting, ending and cancelling jobs."""

import re
from collections.abc import Mapping, Sequence

from db.database import Database
from db.errors import RefusedError
from db.jobs.job import OPEN, Job, State, insert_job, select_jobs
from db.session import Session
from db.values import now

CANCELLED = "Cancelled on request."


class UnknownJobError(RefusedError):
    """No job has this id."""


class EndedJobError(RefusedError):
    """The job is past cancelling."""


def add_jobs(db: Database, jobs: Sequence[Job], limit: int) -> list[Job]:
    """All or none. An attended job that is open already, as after a double scan, is not added again."""
    with db.write() as session:
        doubles = [_double(session, job) for job in jobs]
        fresh = [job for job, double in zip(jobs, doubles, strict=True) if double is None]
        if fresh and count_waiting(session) + len(fresh) > limit:
            raise RefusedError(
                f"The queue holds at most {limit:,} waiting jobs. "
                "Cancel some, or raise max_queue under [service] in rig.toml."
            )
        for job in fresh:
            insert_job(session, job)
    return [double or job for job, double in zip(jobs, doubles, strict=True)]


def _double(session: Session, job: Job) -> Job | None:
    if not job.attended:
        return None
    alike = f"{OPEN} AND priority = :priority AND plan = :plan AND serial = :serial AND NOT cancelling"
    found = select_jobs(session, alike, priority=job.priority, plan=job.plan, serial=job.serial)
    return next((each for each in found if each.attended), None)


def count_waiting(session: Session) -> int:
    return int(session.run("SELECT count(*) FROM jobs WHERE state = 'queued'")[0][0])


def get_job(db: Database, id_or_part: str) -> Job:
    with db.read() as session:
        return _find(session, id_or_part)


def _find(session: Session, id_or_part: str) -> Job:
    part = id_or_part.strip().lower()
    found = select_jobs(session, "id = :id", id=part)
    if not found and re.fullmatch("[0-9a-f-]{1,35}", part):
        found = select_jobs(session, "id LIKE :pattern LIMIT 2", pattern=f"%{part}%")
    if not found:
        raise UnknownJobError(f"There is no job {id_or_part[:80]!r}. `rig queue list` shows the jobs.")
    if len(found) > 1:
        raise RefusedError(f"Several jobs have {part!r} in their id. Give more of it.")
    return found[0]


def waiting_count(db: Database) -> int:
    with db.read() as session:
        return count_waiting(session)


def open_jobs(db: Database, waiting: int = 2**62) -> list[Job]:
    """Those that run, then the first of those that wait, in their turn."""
    with db.read() as session:
        return [
            *select_jobs(session, "state = 'running' ORDER BY priority, id"),
            *select_jobs(session, "state = 'queued' ORDER BY priority, id LIMIT :most", most=waiting),
        ]


def waiting_jobs(db: Database, known: Mapping[str, Job]) -> list[Job]:
    """In their turn. A long queue is polled cheaply: a job in ``known`` is read again only if it changed."""
    with db.read() as session:
        rows = session.run("SELECT id, reason, claim FROM jobs WHERE state = 'queued' ORDER BY priority, id")
        return [
            job
            if (job := known.get(id_)) and (job.reason, job.claim) == (reason, claim)
            else _find(session, id_)
            for id_, reason, claim in rows
        ]


def ended_jobs(db: Database, limit: int = 50) -> list[Job]:
    """Newest first."""
    with db.read() as session:
        newest = "ended IS NOT NULL ORDER BY ended DESC, id DESC LIMIT :limit"
        return select_jobs(session, newest, limit=min(limit, 2**62))


def explain_waits(db: Database, reasons: Mapping[str, str | None]) -> None:
    """Record, by id, why jobs wait."""
    if reasons:
        with db.write() as session:
            for id_, why in reasons.items():
                session.run(
                    "UPDATE jobs SET reason = :why WHERE id = :id AND state = 'queued'", id=id_, why=why
                )


def start_job(db: Database, job_id: str, station: str, bench: str) -> Job | None:
    """None if it was cancelled meanwhile."""
    with db.write() as session:
        started = session.run(
            "UPDATE jobs SET state = 'running', reason = NULL, started = :now, station = :station, "
            "bench = :bench WHERE id = :id AND state = 'queued' RETURNING id",
            id=job_id,
            now=now(),
            station=station,
            bench=bench,
        )
        return _find(session, job_id) if started else None


def note_run(db: Database, job_id: str, run_id: str) -> None:
    with db.write() as session:
        session.run("UPDATE jobs SET run_id = :run WHERE id = :id", id=job_id, run=run_id)


def put_back(db: Database, job_id: str, reason: str) -> None:
    """Have a running job wait again, in its old place, unless it has been cancelled."""
    with db.write() as session:
        if _find(session, job_id).cancelling:
            _close(session, job_id, "cancelled", CANCELLED, None, None)
        else:
            session.run(
                f"UPDATE jobs SET state = 'queued', reason = :reason WHERE id = :id AND {OPEN}",
                id=job_id,
                reason=reason,
            )


def end_job(
    db: Database,
    job_id: str,
    state: State,
    reason: str | None,
    run_id: str | None = None,
    outcome: str | None = None,
) -> None:
    with db.write() as session:
        _close(session, job_id, state, reason, run_id, outcome)


def _close(
    session: Session, job_id: str, state: State, reason: str | None, run_id: str | None, outcome: str | None
) -> None:
    session.run(
        f"""UPDATE jobs SET state = :state, reason = :reason, ended = :now, outcome = :outcome,
            run_id = coalesce(:run, run_id), unreported = claim > 0, unannounced = TRUE
        WHERE id = :id AND {OPEN}""",
        id=job_id,
        state=state,
        reason=reason,
        now=now(),
        run=run_id,
        outcome=outcome,
    )


def cancel_job(db: Database, id_or_part: str) -> Job:
    """A waiting job ends now. A running one is marked, for its station to stop."""
    with db.write() as session:
        job_id = _find(session, id_or_part).id
        # The mark comes first: on PostgreSQL it locks the row against a claim.
        query = f"UPDATE jobs SET cancelling = TRUE WHERE id = :id AND {OPEN} RETURNING state"
        marked = session.run(query, id=job_id)
        if not marked:
            state = _find(session, job_id).state
            raise EndedJobError(f"The job {job_id[-8:]} has ended already ({state}). Nothing was cancelled.")
        if marked[0][0] == "queued":
            _close(session, job_id, "cancelled", CANCELLED, None, None)
        return _find(session, job_id)
