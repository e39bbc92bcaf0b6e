"""``rig doctor``."""

from typing import Annotated

import typer

from rig.cli.options import Bench, Json
from rig.cli.output import print_json, print_table, say, tell
from rig.errors import UsageError
from rig.home import Home
from rig.wording import count


def doctor(
    bench: Bench = None,
    list_devices: Annotated[
        bool, typer.Option("--list", help="List local serial and USB instruments, as rig.toml lines.")
    ] = False,
    probe: Annotated[
        list[str] | None,
        typer.Option("--probe", metavar="PORT", help="Write to this serial port, to ask what is on it."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Check that each instrument answers, is the expected model and is fit to use. Nothing is switched on."""
    if not (list_devices or probe):
        _check(bench, as_json)
    elif bench:
        raise UsageError("--list and --probe look at this computer, not at a bench. Leave out --bench.")
    else:
        _discover(list_devices, probe or [], as_json)


def _check(bench: str | None, as_json: bool) -> None:
    from rig.doctor.checks import examine

    reports = examine(Home.current(), bench)
    unusable = sum(report.status == "unusable" for report in reports)
    if as_json:
        print_json(reports)
    else:
        rows = [
            (
                each.bench,
                each.name,
                each.model,
                each.address,
                each.identity and " ".join(f"{each.identity.maker} {each.identity.model}".split()),
                each.latency_s and f"{1000 * each.latency_s:.1f} ms",
                each.status,
            )
            for each in reports
        ]
        print_table(("Bench", "Instrument", "Model", "Address", "Answers as", "Latency", "State"), rows)
        say()
        for line in dict.fromkeys(f"{each.name}: {problem}" for each in reports for problem in each.problems):
            say(line)
        say(
            f"{count(unusable, 'instrument')} cannot be used."
            if unusable
            else "Every instrument can be used."
        )
    raise typer.Exit(3 if unusable else 0)


def _discover(list_devices: bool, ports: list[str], as_json: bool) -> None:
    from rig.doctor import discovery

    found = [discovery.probe(port) for port in dict.fromkeys(ports)]
    if list_devices:
        found += [each for each in discovery.plugged_in() if not {each.port, each.address} & set(ports)]
    if as_json:
        print_json(found)
    elif found:
        say(discovery.toml_lines(found))
    else:
        tell("No serial or USB instrument is plugged in. One on a LAN shows its address on its front panel.")
