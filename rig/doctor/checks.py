"""Checks each instrument without switching anything on."""

import statistics
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any, Literal

from drivers import catalog
from drivers.driver import Connection, Identity
from drivers.roles import BenchError, Clock
from drivers.virtual.control import Control
from rig.config.model import Bench, Tap
from rig.engine import locks, recovery
from rig.engine.halt import WallClock
from rig.engine.wiring import LIVE_ROLES, Wired, Wiring, real_wiring, serving, wire
from rig.errors import BusyError, UsageError
from rig.extras import require_for_instrument
from rig.home import Home

Status = Literal["ok", "warning", "unusable"]

_CALIBRATION_NOTICE_DAYS = 30
_SLOW_S = {"supply": 0.25, "dmm": 0.25, "turntable": 0.06, "board": 0.012, "peer": 0.012}
_COARSEST_STEP_RAD = 0.002
_PROTECTIONS = {"ovp": "over-voltage", "ocp": "over-current"}


@dataclass(frozen=True)
class Report:
    """Each problem is a sentence or two, ending with its fix."""

    bench: str | None
    role: str
    name: str
    model: str
    address: str
    status: Status = "ok"
    identity: Identity | None = None
    latency_s: float | None = None
    problems: list[str] = field(default_factory=list)


def examine(home: Home, bench: str | None = None) -> list[Report]:
    """One bench, or else every instrument in rig.toml, and the virtual bench if runs would use it."""
    wirings = _wirings(home, bench)
    recovery.close_orphans(home)
    latched = recovery.unsafe_benches(home) if home.db_path.exists() else {}
    reports = [report for wiring in wirings for report in _examine_bench(wiring)]
    return [_unsafe(each) if each.bench in latched and each.role in LIVE_ROLES else each for each in reports]


def _wirings(home: Home, only: str | None) -> list[Wiring]:
    if only is not None:
        return [wire(home, only)]
    config = home.config
    real = {name: bench for name, bench in config.benches.items() if not bench.virtual}
    wirings = [wire(home, name) for name in real]
    on_a_bench = {tap.instrument for bench in real.values() for tap in bench.taps.values()}
    wirings += [_alone(home, name) for name in config.instruments if name not in on_a_bench]
    return [*wirings, wire(home)] if serving(home) or not wirings else wirings


def _alone(home: Home, name: str) -> Wiring:
    """An instrument that is on no bench yet."""
    model = home.config.instruments[name].model
    try:
        role = catalog.role(model, home.path / "drivers")
    except LookupError as error:
        raise UsageError(f"rig.toml: instruments.{name}: {error}") from None
    if role not in Bench.model_fields:
        raise UsageError(f"rig.toml: put instruments.{name} on a bench, or give its driver a ROLE.")
    taps: dict[Any, Any] = {role: Tap(instrument=name)}
    return real_wiring(home, "", Bench(max_volts=1.0, max_amps=1.0, **taps))


def _examine_bench(wiring: Wiring) -> list[Report]:
    with ExitStack() as stack:
        clock: Clock = WallClock()
        shared = not wiring.embedded
        if wiring.embedded:
            from drivers.virtual.bench import VirtualBench

            models = {role: wired.model for role, wired in wiring.roles.items()}
            own = stack.enter_context(VirtualBench(models))
            clock = control = stack.enter_context(Control(own.control_address))
            wiring = wiring.served_by(control)
        # Dead instruments take seconds each. Jumping time is one for all, so there they must take turns.
        with ThreadPoolExecutor(len(wiring.roles) + 1 if shared else 1) as pool:
            return list(pool.map(lambda role: _examine(wiring, role, clock, shared), wiring.roles))


def _examine(wiring: Wiring, role: str, clock: Clock, shared: bool) -> Report:
    wired = wiring.roles[role]
    report = Report(wiring.bench or None, role, wired.name, wired.model, wired.address)
    problems = list(_calibration(wired, datetime.now().astimezone().date()))
    connection = Connection(wired.address, clock, wired.channel, wired.options, problems.append)
    lock = locks.instrument_lock(wired.address) if shared else None
    try:
        require_for_instrument(wired, wiring.drivers_dir)
        with locks.hold({lock: "It"} if lock else {}, "`rig doctor`"):
            left_live = shared and any(map(locks.may_be_live, wiring.marks([role]).values()))
            if left_live and (unconfirmed := recovery.secure(wiring, [role])):
                raise BenchError(f"A run may have left it live: switch it off by hand. {unconfirmed[role]}")
            with closing(catalog.load(wired.model, wiring.drivers_dir)(connection)) as driver:
                report = replace(report, identity=driver.identity)
                problems += _findings(role, driver, wiring)
                report = replace(report, latency_s=_latency(role, driver, clock))
    except BusyError as error:
        problems.append(f"Not checked. {error}")
    except Exception as error:  # A user's driver may raise anything.
        worded = isinstance(error, BenchError | LookupError | UsageError)
        text = str(error) if worded else f"{type(error).__name__}: {error}"
        return replace(report, status="unusable", problems=[" ".join(text.split()), *problems])
    if report.latency_s and report.latency_s > _SLOW_S[role] and not wiring.virtual:
        problems.append(
            f"It takes {1000 * report.latency_s:.0f} ms to answer, which slows runs and blurs their timing. "
            "Use a cable in place of Wi-Fi, a higher baud rate, or a latency timer of 1 ms on a USB adapter."
        )
    return replace(report, status="warning" if problems else "ok", problems=problems)


def _unsafe(report: Report) -> Report:
    problem = "Its bench was not confirmed safe, and takes no run. Run `rig safe`."
    return replace(report, status="unusable", problems=[*report.problems, problem])


def _calibration(wired: Wired, today: date) -> Iterator[str]:
    due = wired.calibration_due
    if due is not None and due < today:
        yield (
            f"Its calibration is overdue since {due}, and each run records that. "
            "Have it calibrated, then change calibration_due in rig.toml."
        )
    elif due is not None and (due - today).days <= _CALIBRATION_NOTICE_DAYS:
        yield f"Its calibration is due on {due}. Book it now."


def _findings(role: str, driver: Any, wiring: Wiring) -> Iterator[str]:
    if hasattr(driver, "errors") and (errors := driver.errors()):
        yield (
            f"Its error queue held {'; '.join(errors[:3])}{' and more' if errors[3:] else ''}. "
            "It is now empty. If that comes back, look for another program that talks to it."
        )
    if role == "supply":
        if driver.tripped() is None:
            yield "Its output is on, and no run holds it. `rig safe` switches it off."
        if lacking := [words for kind, words in _PROTECTIONS.items() if kind in driver.lacks]:
            yield (
                f"It has no {' or '.join(lacking)} protection that can be set to a level. "
                "The engine watches its readings instead, which is slower: "
                "put a fuse or a clamp before a part that a surge would harm."
            )
    elif role == "turntable":
        if driver.position().moving:
            yield "It is moving, and no run holds it. `rig safe` stops it."
        options = wiring.roles[role].options
        if options.get("home_switch") is False and not options.get("encoder"):
            yield "With no encoder and no home switch, lost steps look like a sensor's drift. Fit one."
        if (step_rad := 1 / getattr(driver, "steps_per_rad", float("inf"))) > _COARSEST_STEP_RAD:
            yield f"Its step of {step_rad:.2g} rad is coarse for a reference. Set it to 10,000 steps a turn."


def _latency(role: str, driver: Any, clock: Clock) -> float | None:
    """The median time of the role's cheapest question."""
    if role in ("board", "peer"):
        return float(driver.link().round_trip_s)
    names = {"supply": ("is_on", "tripped"), "dmm": ("errors",), "turntable": ("position",)}.get(role, ())
    ask: Callable[[], object] | None = next((getattr(driver, n) for n in names if hasattr(driver, n)), None)
    if ask is None:
        return None
    times = []
    for _ in range(5):
        start_s = clock.now()
        ask()
        times.append(clock.now() - start_s)
    return statistics.median(times)
