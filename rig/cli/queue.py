"""``rig queue``."""

from typing import Annotated

import typer

from db.jobs.job import Job
from rig.cli.options import Bench, Defect, Details, Json, PlanName, detailed
from rig.cli.output import print_json, print_table, say, tell
from rig.history.times import local, station_zone
from rig.home import Home
from rig.service import orders
from rig.service.presence import is_serving
from rig.wording import count, short_id

Shared = Annotated[bool, typer.Option("--central", help="The queue that stations share, not this station's.")]


@detailed
def add(
    plan: PlanName,
    *,
    serial: Annotated[
        list[str] | None, typer.Option(metavar="S", help="The unit. Repeat it for a job on each of several.")
    ] = None,
    details: Details,
    bench: Bench = None,
    defect: Defect = None,
    central: Shared = False,
    station: Annotated[
        str | None, typer.Option(metavar="NAME", help="The shared queue, for this station alone.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Queue a plan for a unit. On a real bench it waits until the unit is mounted."""
    home, shared = Home.current(), central or station is not None
    job = Job(plan, "", for_bench=bench, for_station=station, defect=defect, **details)
    serials = [each.strip() for each in serial or ()]
    jobs = (orders.submit_shared if shared else orders.submit)(home, orders.for_serials(home, job, serials))
    if as_json:
        print_json(jobs[0] if len(serials) == 1 else jobs)
    else:
        for each in jobs:
            say(f"Queued job {short_id(each.id)}: {each.plan} on {each.serial}. {each.reason or ''}".strip())
    if not shared:
        _warn_if_idle(home)


def list_jobs(
    ended: Annotated[
        int, typer.Option("--ended", "--limit", metavar="N", min=0, help="How many ended jobs to show too.")
    ] = 50,
    central: Shared = False,
    as_json: Json = False,
) -> None:
    """Running jobs, waiting ones with why they wait, and the last that ended or were missed."""
    home = Home.current()
    jobs = orders.list_jobs(home, central, ended)
    if as_json:
        print_json(jobs)
    elif jobs:
        zone = station_zone(home)
        print_table(
            ["Job", "State", "Since", "Plan", "Serial", "Where", "Schedule", "Run", "Why"],
            (
                [
                    short_id(job.id),
                    job.outcome if job.state == "done" else job.state,
                    local(
                        job.ended or (job.started if job.state == "running" else None) or job.created, zone
                    ),
                    job.plan,
                    job.serial,
                    _where(job, central),
                    job.schedule,
                    job.run_id and short_id(job.run_id),
                    (job.reason or "") + (f" ({count(job.firings, 'firing')})" if job.firings > 1 else ""),
                ]
                for job in jobs
            ),
        )
    else:
        say("The queue is empty. Add a job with: rig queue add PLAN --serial S")
    if not central and any(job.is_open for job in jobs):
        _warn_if_idle(home)


def cancel(
    job: Annotated[str, typer.Argument(metavar="JOB", help="Its id, or any unique part of it.")],
    central: Shared = False,
    as_json: Json = False,
) -> None:
    """Cancel a job. A running one is stopped, and its bench is made safe."""
    cancelled = orders.cancel(Home.current(), job, central)
    if as_json:
        print_json(cancelled)
    elif cancelled.is_open:
        say(f"Job {short_id(cancelled.id)} is being stopped. `rig queue list` shows when it has ended.")
    else:
        say(f"Cancelled job {short_id(cancelled.id)}: {cancelled.plan} on {cancelled.serial}.")


def _where(job: Job, with_station: bool) -> str:
    station, bench = (job.for_station, job.for_bench) if job.state == "queued" else (job.station, job.bench)
    return "/".join(filter(None, [station if with_station else None, bench]))


def _warn_if_idle(home: Home) -> None:
    if not is_serving(home):
        tell("Jobs start only while `rig serve` runs, and it is not running.")


SUBCOMMANDS = {"add": add, "list": list_jobs, "cancel": cancel}
