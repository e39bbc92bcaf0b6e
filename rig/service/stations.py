"""What a station tells the others about itself."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from pydantic import TypeAdapter

from db.database import Database
from db.jobs.job import Job
from db.jobs.stations import heartbeats
from rig.service.placement import BENCH_CHECK, BenchStatus


@dataclass(frozen=True)
class Firing:
    name: str
    at: datetime


@dataclass(frozen=True)
class StationState:
    name: str
    seen: datetime
    alive: bool
    benches: tuple[BenchStatus, ...] = ()
    running: tuple[Job, ...] = ()
    waiting: int = 0
    coming: tuple[Firing, ...] = ()
    problems: tuple[str, ...] = ()


_STATE = TypeAdapter(StationState)


def station_states(central: Database) -> list[StationState]:
    """Each station as it last described itself."""
    return [
        _STATE.validate_python({**each.facts, "name": each.station, "seen": each.seen, "alive": each.alive})
        for each in heartbeats(central)
    ]


def holders(serial: str | None, stations: Sequence[StationState]) -> list[str]:
    """The running stations that have this unit mounted on a real bench. Of several, at most one is right."""
    return [
        station.name
        for station in stations
        if serial and station.alive and any(b.serial == serial and not b.virtual for b in station.benches)
    ]


def why_shared_waits(job: Job, stations: Sequence[StationState]) -> str:
    named = [station for station in stations if job.for_station in (None, station.name)]
    benches = [bench for station in named if station.alive for bench in station.benches]
    if not benches:
        return f"`rig serve` is not running on {job.for_station or 'any station'}."
    if job.for_bench:
        benches = [bench for bench in benches if bench.name == job.for_bench]
    elif any(not bench.virtual for station in stations for bench in station.benches):
        benches = [bench for bench in benches if not bench.virtual]
    if not benches:
        wanted = f"the bench {job.for_bench}" if job.for_bench else "a real bench"
        return f"No station that is running has {wanted}."
    benches = [
        each for each in benches if each.virtual or each.serial == job.serial or job.plan == BENCH_CHECK
    ]
    if not benches:
        return (
            f"{job.serial} is not mounted at any station that is running. Fit it, then run `rig mount` there."
        )
    if job.plan != BENCH_CHECK and len(names := holders(job.serial, stations)) > 1:
        return (
            f"{job.serial} is recorded as mounted on {' and '.join(names)}. "
            f"Where it is not, run: rig mount {shlex.quote(job.serial)} --remove"
        )
    troubles = [bench.trouble(job.plan) for bench in benches]
    return (all(troubles) and troubles[0]) or "No bench that can run it is free."
