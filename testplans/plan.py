"""A plan: what to declare, the steps that acquire, and the analyses that turn traces into measurements."""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, get_args, overload

from drivers.roles import Ammeter, Board, Supply, Tracker, Turntable
from testplans.analysis import Data, Result
from testplans.declarations import Columns, InputError, Measurement, Params, Trace
from testplans.plots import Findings, Plot
from testplans.run import Fixture, Run

F = TypeVar("F", bound=Callable[..., None])
Analysis = Callable[[Data, Result], None]
Check = Callable[[Any, Fixture], None]
Drawing = Callable[[Data, Findings], Plot | None]

ROLES: Mapping[str, type] = {
    "supply": Supply,
    "dmm": Ammeter,
    "turntable": Turntable,
    "board": Board,
    "peer": Board,
    "tracker": Tracker,
}
STEP_TIMEOUT_S = 600.0
_PLAN_NAME = re.compile(r"\w[\w.-]{0,63}")


@dataclass(frozen=True)
class Argument:
    """A step's parameter, and what is passed for it: a role, or ``run``."""

    name: str
    role: str
    optional: bool


@dataclass(frozen=True)
class Step:
    name: str
    function: Callable[..., None]
    arguments: tuple[Argument, ...]
    timeout_s: float | Callable[[Any], float]
    when: Callable[[Any], bool] | None


class Plan:
    """
    :param mounts: what the virtual bench mounts: ``wheel``, ``tilt``, ``motor``, ``robot`` or ``resistor``;
        or a function of the parameters and the unit's models that says which.
    :param uses: the kinds of model that the unit must have, each with the plan that makes it.
    :param asks: whether a person has to be there. Such a plan is refused unattended on hardware.
    :param may_limit: whether the supply is meant to go into current limit. Otherwise that ends the run.
    """

    def __init__(
        self,
        name: str,
        summary: str = "",
        *,
        params: type[Params] = Params,
        version: int | str = 1,
        mounts: str | Callable[[Any, Mapping[str, Any]], str] = "resistor",
        uses: Mapping[str, str] | None = None,
        asks: bool = False,
        may_limit: bool = False,
    ) -> None:
        if not _PLAN_NAME.fullmatch(name):
            raise InputError(f"{name!r} cannot name a plan. Use up to 64 letters, digits, dots and dashes.")
        self.name = name
        self.summary = summary
        self.params = params
        self.version = str(version)
        self.mounts = mounts
        self.uses = dict(uses or {})
        self.asks = asks
        self.may_limit = may_limit
        self.traces: dict[str, Trace] = {}
        self.measurements: dict[str, Measurement] = {}
        self.steps: dict[str, Step] = {}
        self.analyses: list[Analysis] = []
        self.checks: list[Check] = []
        self.plots: list[Drawing] = []
        self._accepted: tuple[Trace, Columns] | None = None

    def trace(self, name: str, /, **channels: str) -> Trace:
        if not channels:
            raise InputError(f'The trace {name!r} has no channels. Name them: voltage="V", current="A".')
        self._require_new(name, self.traces)
        self.traces[name] = Trace(name, channels)
        return self.traces[name]

    def accepts(self, trace: Trace, optional: Iterable[str] = (), **more: str) -> None:
        """Have ``rig analyze`` read files into this trace. ``more`` are optional, file-only channels."""
        self._accepted = trace, Columns({**trace.channels, **more}, frozenset((*optional, *more)))

    def measurement(
        self,
        name: str,
        unit: str = "",
        *,
        low: float | None = None,
        high: float | None = None,
        marginal_low: float | None = None,
        marginal_high: float | None = None,
        about: str = "",
        if_low: str = "",
        if_high: str = "",
        optional: bool = False,
    ) -> Measurement:
        self._require_new(name, self.measurements)
        bounds = [bound for bound in (low, marginal_low, marginal_high, high) if bound is not None]
        if bounds != sorted(bounds) or not all(map(math.isfinite, bounds)):
            raise InputError(f"The limits of {name} must be finite, and rise from low to high. Correct them.")
        declared = Measurement(
            name, unit, low, high, marginal_low, marginal_high, about, if_low, if_high, optional
        )
        self.measurements[name] = declared
        return declared

    @overload
    def step(self, function: F, /) -> F: ...

    @overload
    def step(
        self,
        /,
        *,
        name: str | None = None,
        timeout_s: float | Callable[[Any], float] = STEP_TIMEOUT_S,
        when: Callable[[Any], bool] | None = None,
    ) -> Callable[[F], F]: ...

    def step(
        self,
        function: F | None = None,
        /,
        *,
        name: str | None = None,
        timeout_s: float | Callable[[Any], float] = STEP_TIMEOUT_S,
        when: Callable[[Any], bool] | None = None,
    ) -> F | Callable[[F], F]:
        """Add a step. It is handed the run and instruments that its parameters name, by name or by type.

        An instrument with a default of None is one that the bench may lack. ``timeout_s`` and ``when`` may
        be functions of the plan's parameters; a step whose ``when`` is false neither runs nor needs anything.
        """

        def add(function: F) -> F:
            label = name or function.__name__
            self._require_new(label, self.steps)
            _require_plain(function)
            self.steps[label] = Step(label, function, _arguments(function), timeout_s, when)
            return function

        return add if function is None else add(function)

    def analysis(self, function: Analysis) -> Analysis:
        _require_plain(function)
        self.analyses.append(function)
        return function

    def check(self, function: Check) -> Check:
        """Add a check of the parameters against the bench. Its InputError comes before anything is on."""
        _require_plain(function)
        self.checks.append(function)
        return function

    def plot(self, function: Drawing) -> Drawing:
        """Add a plot. The function returns None for a run that has nothing to show in it."""
        self.plots.append(function)
        return function

    def accepted(self) -> tuple[Trace, Columns] | None:
        """What users' files are read into. A plan with one trace accepts that one without saying so."""
        if self._accepted is None and len(self.traces) == 1 and self.analyses:
            (trace,) = self.traces.values()
            return trace, Columns(trace.channels)
        return self._accepted

    def mounted(self, params: Any, models: Mapping[str, Any]) -> str:
        return self.mounts(params, models) if callable(self.mounts) else self.mounts

    def steps_for(self, params: Any) -> list[Step]:
        return [step for step in self.steps.values() if step.when is None or step.when(params)]

    def needs(self, params: Any) -> dict[str, bool]:
        return needs_of(self.steps_for(params))

    def _require_new(self, name: str, taken: Mapping[str, object]) -> None:
        if name in taken:
            raise InputError(f"The plan {self.name} declares {name!r} twice. Rename one.")


def needs_of(steps: Iterable[Step]) -> dict[str, bool]:
    """Each role that the steps name, and whether they cannot do without it."""
    needs: dict[str, bool] = {}
    for step in steps:
        for argument in step.arguments:
            needs[argument.role] = needs.get(argument.role, False) or not argument.optional
    return {role: needs[role] for role in ROLES if role in needs}


def _require_plain(function: Callable[..., None]) -> None:
    """Calling such a function runs none of its lines, so that a part could pass untested."""
    lazy = (inspect.isgeneratorfunction, inspect.iscoroutinefunction, inspect.isasyncgenfunction)
    if any(is_lazy(function) for is_lazy in lazy):
        raise InputError(f"{function.__name__} would never run. Write it without async and without yield.")


def _arguments(function: Callable[..., None]) -> tuple[Argument, ...]:
    known = {"run": Run, **ROLES}
    arguments = []
    for parameter in inspect.signature(function, eval_str=True).parameters.values():
        types = (parameter.annotation, *get_args(parameter.annotation))
        by_type = next((role for role, protocol in known.items() if protocol in types), None)
        role = parameter.name if parameter.name in known else by_type
        if role is not None:
            arguments.append(Argument(parameter.name, role, parameter.default is None))
        elif parameter.default is parameter.empty:
            raise InputError(
                f"The step {function.__name__} asks for {parameter.name!r}, which is no instrument. "
                f"Use {', '.join(known)}."
            )
    return tuple(arguments)
