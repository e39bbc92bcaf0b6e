"""The last days and what is to come, on every station that shares a database with this one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from db.errors import StoreError
from db.jobs.job import Job
from rig.history.central import ask_central
from rig.home import Home
from rig.service.digest import Concern, Digest, make_digest
from rig.service.service import Service
from rig.service.stations import StationState
from rig.web.memo import Memo

_SHARED_KEPT_S = 10.0
_LONG_WAIT = timedelta(minutes=30)


@dataclass(frozen=True)
class Overview:
    digest: Digest
    stations: Sequence[StationState]
    """This one first."""
    overdue: Sequence[Job]
    """Jobs that have waited half an hour or more."""


def overview(service: Service, memo: Memo, days: int = 1) -> Overview:
    home, stations = service.home, service.stations()
    until = datetime.now(UTC)
    since = until - timedelta(days=days)
    digest = memo.get(("digest", home, days), lambda: make_digest(home, since, until))
    # An unsafe bench is shown as it is now, however old the digest.
    concerns = [
        Concern("unsafe" if bench.unsafe else "held", trouble)
        for bench in stations[0].benches
        if (trouble := bench.trouble())
    ]
    concerns += [Concern("service", problem) for problem in stations[0].problems]
    concerns += [each for each in digest.concerns if each.kind not in ("unsafe", "held")]
    waiting = {job.id: job for job in digest.waiting}
    if home.config.central.url is not None:
        shared = memo.get(("shared digest", home, days), lambda: _shared(home, since, until), _SHARED_KEPT_S)
        if isinstance(shared, Concern):
            concerns.append(shared)
        else:
            concerns += [
                each for each in shared.concerns if not each.text.startswith(f"{stations[0].name}: ")
            ]
            waiting = {job.id: job for job in shared.waiting} | waiting
            missed = {job.id: job for job in (*digest.not_run, *shared.not_run)}
            both = len(digest.not_run) + len(shared.not_run) - len(missed)
            total = digest.not_run_count + shared.not_run_count - both
            digest = replace(shared, not_run=list(missed.values()), not_run_count=total)
    overdue = [job for job in waiting.values() if job.created <= until - _LONG_WAIT]
    return Overview(replace(digest, concerns=list(dict.fromkeys(concerns))), stations, overdue)


def _shared(home: Home, since: datetime, until: datetime) -> Digest | Concern:
    try:
        ask_central(home, lambda central: central.revision())
        return make_digest(home, since, until, central=True)
    except StoreError as error:
        return Concern("service", f"Only this station's results are shown. {error}")
