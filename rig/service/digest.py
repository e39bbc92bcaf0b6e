"""The morning digest: what passed, what failed, what did not run, and what needs a person."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal

from db.benches import unsafe_benches
from db.jobs import night, notices, queue
from db.jobs.job import Job
from db.jobs.night import Setback
from rig.history.times import local, station_zone
from rig.history.trend import find_drifts
from rig.home import Home
from rig.service.orders import list_jobs
from rig.service.placement import BenchStatus, survey
from rig.service.presence import is_serving
from rig.service.stations import station_states
from rig.wording import count, short_id

MOST_LISTED = 50
CALIBRATION_NOTICE = timedelta(days=30)
_LATE_NOTICE = timedelta(minutes=10)
_OUTCOMES = {
    "passed": "passed",
    "failed": "failed",
    "errors": "broke",
    "aborted": "stopped",
    "incomplete": "incomplete",
}


@dataclass(frozen=True)
class Tally:
    """Virtual runs are never counted with real ones."""

    plan: str
    virtual: bool
    passed: int
    failed: int
    errors: int
    aborted: int
    incomplete: int
    pass_rate: float | None
    """The yield: the share of the runs with a verdict that passed."""


@dataclass(frozen=True)
class Concern:
    kind: Literal["unsafe", "held", "service", "disk", "calibration", "drift", "notifications"]
    text: str


@dataclass(frozen=True)
class Digest:
    """Each list of runs or jobs has at most ``MOST_LISTED`` of them; the counts are complete."""

    station: str | None
    """None for all stations."""
    since: datetime
    until: datetime
    headline: str
    concerns: Sequence[Concern]
    plans: Sequence[Tally]
    setbacks: Sequence[Setback]
    not_run: Sequence[Job]
    not_run_count: int
    running: Sequence[Job]
    waiting: Sequence[Job]
    waiting_count: int


def make_digest(
    home: Home, since: datetime | None = None, until: datetime | None = None, central: bool = False
) -> Digest:
    """Of the runs that ended in the last 24 hours, unless told."""
    until = until or datetime.now(UTC)
    since = since or until - timedelta(days=1)
    db, zone = home.database(central), station_zone(home)
    plans = [_tally(*key, counts) for key, counts in night.tally(db, since, until).items()]
    not_run, not_run_count = night.not_run(db, since, until, MOST_LISTED)
    still_open = list_jobs(home, central, ended=0, waiting=MOST_LISTED)
    waiting_count = queue.waiting_count(db)
    concerns = list(_of_all_stations(home) if central else _of_this_station(home, until))
    concerns += [Concern("drift", drift.sentence) for drift in find_drifts(db, since)]
    return Digest(
        None if central else home.config.station.name,
        since.astimezone(zone),
        until.astimezone(zone),
        _headline(
            plans, {"did not run": not_run_count, "waiting": waiting_count, "to look at": len(concerns)}
        ),
        concerns,
        plans,
        night.setbacks(db, since, until, MOST_LISTED),
        not_run,
        not_run_count,
        [job for job in still_open if job.state == "running"],
        [job for job in still_open if job.state == "queued"],
        waiting_count,
    )


def _headline(plans: Sequence[Tally], others: Mapping[str, int]) -> str:
    def outcomes(virtual: bool) -> str:
        tallies = [each for each in plans if each.virtual == virtual]
        return _listed(
            {word: sum(getattr(each, name) for each in tallies) for name, word in _OUTCOMES.items()}
        )

    real, virtual = ", ".join(filter(None, (outcomes(False), _listed(others)))), outcomes(True)
    return "; ".join(filter(None, (real, virtual and f"virtual: {virtual}"))) or "nothing ran"


def _listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{many:,} {what}" for what, many in counts.items() if many)


def _tally(plan: str, virtual: bool, counts: dict[str, int]) -> Tally:
    passed, failed, errors, aborted, incomplete = (
        counts.get(outcome, 0) for outcome in ("pass", "fail", "error", "aborted", "incomplete")
    )
    rate = passed / (passed + failed) if passed + failed else None
    return Tally(plan, virtual, passed, failed, errors, aborted, incomplete, rate)


def _of_bench(bench: BenchStatus, prefix: str = "") -> Iterator[Concern]:
    if trouble := bench.trouble():
        yield Concern("unsafe" if bench.unsafe else "held", prefix + trouble)


def _of_this_station(home: Home, now: datetime) -> Iterator[Concern]:
    config = home.config
    for bench in survey(home).values():
        yield from _of_bench(bench)
    if (config.schedule or queue.waiting_count(home.database())) and not is_serving(home):
        yield Concern("service", "`rig serve` is not running, so no schedule fires and no job starts.")
    free_gb = shutil.disk_usage(home.path).free / 1e9
    if free_gb < config.service.low_disk_gb:
        advice = "Free some, or move old traces out with `rig db archive`."
        yield Concern("disk", f"The disk is running low: {free_gb:,.1f} GB are free. {advice}")
    for name, instrument in config.instruments.items():
        if (due := instrument.calibration_due) and due <= (now + CALIBRATION_NOTICE).date():
            tense = "was" if due < now.date() else "is"
            yield Concern("calibration", f"The calibration of {name} {tense} due on {due}.")
    if config.central.url is not None:
        from db.forwarding import count_unsent  # A lone station is spared SQLAlchemy.

        if unsent := count_unsent(home.database()):
            yield Concern("service", f"{count(unsent, 'run')} did not reach the shared database yet.")
    if late := notices.count_unsent(home.database(), now - _LATE_NOTICE):
        yield Concern("notifications", f"{count(late, 'notification')} could not be delivered yet.")


def _of_all_stations(home: Home) -> Iterator[Concern]:
    central = home.database(central=True)
    stations = station_states(central)
    for station in stations:
        for bench in station.benches:
            yield from _of_bench(bench, f"{station.name}: ")
        if not station.alive:
            yield Concern(
                "service", f"{station.name} has been silent since {local(station.seen, station_zone(home))}."
            )
        for problem in station.problems if station.alive else ():
            yield Concern("service", f"{station.name}: {problem}")
    serving = {station.name for station in stations}
    for each in unsafe_benches(central):
        if each.station not in serving:
            yield from _of_bench(BenchStatus(each.bench, False, unsafe=each.reason), f"{each.station}: ")


def digest_text(digest: Digest) -> str:
    """Plain text, for a terminal, a mail or a chat."""
    period = f"{digest.since:%Y-%m-%d %H:%M} to {digest.until:%Y-%m-%d %H:%M}"
    setbacks = sum(each.failed + each.errors + each.aborted for each in digest.plans)
    sections = [
        ("To look at", [concern.text for concern in digest.concerns], 0),
        ("Results", [_result_line(each) for each in digest.plans], 0),
        ("Did not pass", [_setback_line(each, digest.station is None) for each in digest.setbacks], setbacks),
        ("Did not run", [_job_line(job) for job in digest.not_run], digest.not_run_count),
        ("Still running", [_job_line(job) for job in digest.running], 0),
        ("Waiting", [_job_line(job) for job in digest.waiting], digest.waiting_count),
    ]
    lines = [f"{digest.station or 'All stations'}, {period}: {digest.headline}."]
    for title, items, total in sections:
        if items:
            lines += ["", title, *(f"- {' '.join(item.split())}" for item in items)]
            lines += [f"- and {total - len(items):,} more"] if total > len(items) else []
    return "\n".join(lines)


def _result_line(tally: Tally) -> str:
    others = {"broke": tally.errors, "stopped": tally.aborted, "incomplete": tally.incomplete}
    counts = [f"{tally.passed:,} passed", f"{tally.failed:,} failed"]
    counts += [f"{many:,} {what}" for what, many in others.items() if many]
    rate = "" if tally.pass_rate is None else f"; yield {tally.pass_rate:.1%}"
    return f"{tally.plan}{' (virtual)' if tally.virtual else ''}: {', '.join(counts)}{rate}"


def _setback_line(run: Setback, with_station: bool) -> str:
    notes = [f"run {short_id(run.run_id)}", *([run.station] * with_station), *(["virtual"] * run.virtual)]
    return f"{run.outcome.upper()} {run.serial}, {run.plan} ({', '.join(notes)}). {run.reason or ''}"


def _job_line(job: Job) -> str:
    notes = [f"job {short_id(job.id)}", job.schedule, None if job.is_open else job.state]
    notes.append(count(job.firings, "firing") if job.firings > 1 else None)
    return f"{job.serial}, {job.plan} ({', '.join(filter(None, notes))}). {job.reason or ''}"
