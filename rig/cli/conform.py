"""``rig conform``: a driver against the conformance suite of its role."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from drivers import catalog
from drivers.virtual.models import DEFAULT_MODELS, TWINS
from rig.cli.options import Bench, Json
from rig.cli.output import print_json, say
from rig.errors import UsageError, suggestion
from rig.extras import require_for_instrument
from rig.home import Home
from rig.wording import count

if TYPE_CHECKING:
    from drivers.conformance.suite import Finding

_TWINS = [*(model for models in TWINS.values() for model in models), "board", DEFAULT_MODELS["tracker"]]
_TWIN_TIMEOUT_S = 0.3


def conform(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A built-in driver, or one of your own.")],
    twin: Annotated[
        str | None,
        typer.Option("--twin", metavar="MODEL", help="The virtual instrument to check it against."),
    ] = None,
    bench: Bench = None,
    as_json: Json = False,
) -> None:
    """Check a driver against a twin. With --bench, on the real instrument: it switches on, and moves."""
    home = Home.current()
    if twin and bench:
        raise UsageError("Give --twin or --bench, not both.")
    try:
        driver = catalog.load(model, home.path / "drivers")
    except LookupError as error:
        raise UsageError(str(error)) from None
    findings = []
    for finding in (
        _on_bench(home, driver, model, bench) if bench else _on_twin(home, model, driver, twin or model)
    ):
        findings.append(finding)
        if not as_json:
            problem = f": {finding.problem}" if finding.problem else ""
            say(f"{'FAIL' if problem else 'ok':<6}{finding.check}{problem}", "bold red" if problem else None)
    failed = sum(finding.problem is not None for finding in findings)
    if as_json:
        print_json(findings)
    else:
        say(f"{model} passed {len(findings) - failed} of {count(len(findings), 'check')}.")
    raise typer.Exit(3 if failed else 0)


def _on_twin(home: Home, model: str, driver: catalog.DriverClass, twin: str) -> Iterator["Finding"]:
    from drivers.conformance.suite import against_twin

    if twin not in _TWINS:
        raise UsageError(
            f"There is no virtual {twin!r}. Name one that speaks its protocol with --twin "
            f"({', '.join(_TWINS)}), or the real bench with --bench."
        )
    role = catalog.role(model, home.path / "drivers")
    if role in TWINS and twin not in TWINS[role]:
        raise UsageError(
            f"{model} drives a {role}, and {twin} is none. Choose from: {', '.join(TWINS[role])}."
        )
    return against_twin(driver, twin, {"timeout_s": _TWIN_TIMEOUT_S})


def _on_bench(home: Home, driver: catalog.DriverClass, model: str, bench: str) -> Iterator["Finding"]:
    from drivers.conformance import supply
    from drivers.conformance.suite import against_instrument
    from drivers.driver import Connection
    from rig.engine import recovery
    from rig.engine.ending import unsafe_sentence
    from rig.engine.halt import WallClock
    from rig.engine.wiring import wire
    from rig.errors import UnsafeError

    wiring = wire(home, bench)
    if wiring.virtual:
        raise UsageError(f"The bench {wiring.bench} is virtual. Use --twin instead.")
    roles = {wired.model: role for role, wired in reversed(list(wiring.roles.items()))}
    if model not in roles:
        raise UsageError(f"The bench {bench} has no {model!r}. {suggestion(model, roles)}")
    role, fixture = roles[model], wiring.fixture
    if role == "supply" and (fixture.max_volts < supply.VOLTS or fixture.max_amps < supply.AMPS):
        raise UsageError(
            f"The checks use {supply.VOLTS:g} V and {supply.AMPS:g} A, past this bench's ratings."
        )
    wired = wiring.roles[role]
    require_for_instrument(wired, wiring.drivers_dir)
    connection = Connection(wired.address, WallClock(), wired.channel, wired.options)
    with recovery.claim_bench(home, wiring, f"`rig conform` in {home.path}"):
        recovery.mark_live(wiring, [role])
        try:
            yield from against_instrument(driver, "board" if role == "peer" else role, connection)
        finally:
            if problems := recovery.secure(wiring, [role]):
                recovery.latch(home, wiring.bench, " ".join(problems.values()))
                raise UnsafeError(unsafe_sentence(problems))
