"""``rig db``."""

from pathlib import Path
from typing import Annotated

import typer

from db import archive as archives
from db.check import CheckReport
from db.check import check as check_database
from db.errors import DamagedError
from db.filters import RunFilter
from rig.cli.options import Central, Json
from rig.cli.output import print_json, say, tell
from rig.errors import UsageError
from rig.history import backups
from rig.history.times import parse_time, station_zone
from rig.home import Home
from rig.plain import plain
from rig.wording import count


def backup(
    target: Annotated[
        Path | None, typer.Argument(metavar="[FILE|FOLDER]", help="Otherwise the home's backups folder.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The same, as in other commands.")
    ] = None,
    keep: Annotated[
        int | None, typer.Option("--keep", metavar="N", help="Leave only the folder's newest N backups.")
    ] = None,
    central: Central = False,
    as_json: Json = False,
) -> None:
    """Copy the database, traces included, to one file. It is safe during a run."""
    if target and output and target != output:
        raise UsageError(f"Both {target} and {output} are given as the backup. Keep one.")
    path = backups.back_up(Home.current(), target or output, keep, central)
    size = path.stat().st_size
    _report(as_json, {"backup": path, "bytes": size}, f"Backed up to {path} ({size / 1e6:,.1f} MB).")


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `rig db backup` wrote.")],
    as_json: Json = False,
) -> None:
    """Replace this station's database with a backup. The present one is kept in the backups folder."""
    from rig.service.presence import is_serving

    home = Home.current()
    if home.config_path.exists() and is_serving(home):
        raise UsageError("`rig serve` is running in this home. Stop it first.")
    kept = backups.restore(home, file)
    replaced = f" The database that it replaced is kept as {kept}." if kept else ""
    _report(as_json, {"restored": file, "replaced": kept}, f"Restored {file}.{replaced}")


def check(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A backup to check instead.")] = None,
    central: Central = False,
    as_json: Json = False,
) -> None:
    """Read everything, and verify every trace's checksum. Damage is exit 3."""
    if file and central:
        raise UsageError("Give either a file or --central, not both.")
    try:
        with backups.open_backup(file) if file else Home.current().database(central) as db:
            report = check_database(db)
    except DamagedError as error:
        report = CheckReport(problems=[str(error)])
    if as_json:
        print_json({"ok": not report.problems} | plain(report))
    elif not report.problems:
        say(f"The database is whole: {count(report.runs, 'run')} and {count(report.samples, 'sample')}.")
    else:
        for problem in report.problems:
            say(problem)
    if report.problems:
        tell("rig: The database is damaged. `rig db restore FILE` puts a backup back, and keeps this one.")
        raise typer.Exit(3)


def upgrade(
    backed_up: Annotated[
        bool, typer.Option("--backed-up", help="You have made a backup; make none.")
    ] = False,
    central: Central = False,
    as_json: Json = False,
) -> None:
    """Bring the database to this release's schema, after backing it up."""
    done = backups.upgrade(Home.current(), central, backed_up)
    text = f"The database is {'already' if done.was == done.now else 'now'} up to date ({done.now})."
    _report(as_json, done, f"{text} A backup from before is in {done.backup}." if done.backup else text)


def archive(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")],
    until: Annotated[str, typer.Option("--until", metavar="TIME", help="Runs before then: 1y, 2025-12-31.")],
    plan: Annotated[str | None, typer.Option("--plan", metavar="PLAN", help="Only this plan's.")] = None,
    shrink: Annotated[bool, typer.Option("--shrink", help="Then give the space back to the disk.")] = False,
    central: Central = False,
    as_json: Json = False,
) -> None:
    """Move old raw traces to a file. Verdicts, measurements, models and logs stay."""
    home = Home.current()
    chosen = RunFilter(plan=plan, until=parse_time(until, station_zone(home), end_of_day=True))
    db = home.database(central)
    if shrink:
        if central:
            raise UsageError("--shrink is for a station's file. On PostgreSQL, run VACUUM FULL chunks.")
        backups.require_idle(db)
    moved = archives.archive_traces(db, chosen, file, keep_unsent=home.config.central.url is not None)
    if shrink:
        archives.shrink(db)
    text = (
        f"Moved the traces of {count(moved.runs, 'run')} to {file}. Keep it: new backups will not hold them."
    )
    if not moved.runs:
        text = "There are no traces to move, so no file was written."
    if moved.left:
        text += f" Not moved, because not yet forwarded: {count(moved.left, 'run')}."
    _report(as_json, plain(moved) | {"archive": file if moved.runs else None}, text)


def unarchive(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `rig db archive` wrote.")],
    central: Central = False,
    as_json: Json = False,
) -> None:
    """Bring archived traces back."""
    moved = archives.restore_traces(Home.current().database(central), file)
    strangers = f" The file also holds {count(moved.left, 'run')} unknown here." if moved.left else ""
    _report(as_json, moved, f"Brought back the traces of {count(moved.runs, 'run')}.{strangers}")


def forward(
    everything: Annotated[bool, typer.Option("--all", help="Send again what was sent before.")] = False,
    as_json: Json = False,
) -> None:
    """Send what is new to the central database now. `rig serve` does this by itself."""
    from rig.service import forwarding

    done = forwarding.forward(Home.current(), everything)
    _report(as_json, done, f"Forwarded {count(done.runs, 'run')}.")
    for problem in done.refused:
        tell(f"rig: {problem}")
    if done.refused:
        raise typer.Exit(3)


def _report(as_json: bool, document: object, text: str) -> None:
    if as_json:
        print_json(document)
    else:
        say(text)


SUBCOMMANDS = {each.__name__: each for each in (backup, restore, check, upgrade, archive, unarchive, forward)}
