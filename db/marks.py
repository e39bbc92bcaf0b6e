"""What a person may say about a finished run, and which run of a test counts.

A test is an original run and its reanalyses. One of them counts: the newest that reached a verdict and is
not void, or else the original. Voiding the original takes the whole test out, since its data are at fault.
"""

from db.database import Database
from db.errors import RefusedError
from db.lookup import find_run
from db.records import VERDICTS
from db.session import Session
from db.values import now


def recount(session: Session, key: int) -> None:
    """Set ``counted`` on every run of this run's test."""
    ((original,),) = session.run("SELECT coalesce(original, id) FROM runs WHERE key = :key", key=key)
    family = session.run(
        "SELECT id, outcome, void_reason, counted FROM runs WHERE id = :original OR original = :original "
        "ORDER BY original IS NOT NULL, started, id",
        original=original,
    )
    chosen = original
    for run_id, outcome, void_reason, _ in family:
        if void_reason is not None and run_id == original:
            chosen = None
            break
        if void_reason is None and outcome in VERDICTS:
            chosen = run_id
    for run_id, _, _, counted in family:
        if bool(counted) != (run_id == chosen):
            session.run("UPDATE runs SET counted = :counted WHERE id = :id", counted=not counted, id=run_id)


def void(db: Database, run_id: str, reason: str) -> str:
    """Take a run out of the statistics and the current models. Returns its whole id."""
    if not reason.strip():
        raise RefusedError("Say why the run is void.")
    with db.write() as session:
        key, full_id = find_run(session, run_id)
        ((outcome, earlier),) = session.run("SELECT outcome, void_reason FROM runs WHERE key = :key", key=key)
        if outcome == "running":
            raise RefusedError(f"Run {full_id} is still running. Stop it first.")
        if earlier is not None and earlier != reason.strip():
            raise RefusedError(f"Run {full_id} is void already: {earlier}")
        _mark(session, key, "void_reason", reason.strip())
    return full_id


def unvoid(db: Database, run_id: str) -> str:
    with db.write() as session:
        key, full_id = find_run(session, run_id)
        if session.run("SELECT void_reason FROM runs WHERE key = :key", key=key)[0][0] is None:
            raise RefusedError(f"Run {full_id} is not void.")
        _mark(session, key, "void_reason", None)
    return full_id


def promote(db: Database, run_id: str) -> str:
    """Let the models of an incomplete run replace older ones from runs that passed."""
    with db.write() as session:
        key, full_id = find_run(session, run_id)
        ((outcome, counted),) = session.run("SELECT outcome, counted FROM runs WHERE key = :key", key=key)
        if outcome != "incomplete":
            raise RefusedError(
                f"Only an incomplete run can be promoted; the outcome of {full_id} is {outcome}."
            )
        if not counted:
            raise RefusedError(f"Run {full_id} is void, or a reanalysis replaced it. `rig show` says which.")
        if not session.run("SELECT 1 FROM models WHERE run_key = :key", key=key):
            raise RefusedError(f"Run {full_id} fitted no model.")
        _mark(session, key, "promoted", True)
    return full_id


def _mark(session: Session, key: int, column: str, value: str | bool | None) -> None:
    session.run(
        f"UPDATE runs SET {column} = :value, marked = :now, unsent = unsent + 1 WHERE key = :key",
        value=value,
        now=now(),
        key=key,
    )
    follow_mark(session, key)


def follow_mark(session: Session, key: int) -> None:
    """A wrong scan must not leave its part number, and so its limits, on the unit."""
    recount(session, key)
    latest = (
        "(SELECT {0} FROM runs WHERE serial = units.serial AND {0} IS NOT NULL AND original IS NULL "
        "AND void_reason IS NULL ORDER BY source = 'virtual', started DESC LIMIT 1)"
    )
    session.run(
        f"UPDATE units SET part = {latest.format('part')}, lot = {latest.format('lot')} "
        "WHERE serial = (SELECT serial FROM runs WHERE key = :key)",
        key=key,
    )
