"""What is stored about a run, as plain values. Importing this costs nothing."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any, Literal, NamedTuple

Source = Literal["bench", "virtual", "import"]
Outcome = Literal["running", "pass", "fail", "error", "aborted", "incomplete"]
VERDICTS: tuple[Outcome, ...] = ("pass", "fail", "incomplete")
Judgement = Literal["pass", "marginal", "fail", "not_measured"]


@dataclass(frozen=True, slots=True)
class Limit:
    low: float | None = None
    high: float | None = None
    marginal_low: float | None = None
    marginal_high: float | None = None


class Measured(NamedTuple):  # A run may have thousands, and a frozen dataclass is slow to make.
    """A judged value. It is None if it was not measured or was not finite; ``note`` then says why."""

    value: float | None
    unit: str
    limit: Limit
    outcome: Judgement
    note: str | None = None


measured_from: Callable[[Iterable[Any]], Measured] = partial(tuple.__new__, Measured)
"""From all five fields in order, in half the time of the constructor."""


@dataclass(frozen=True)
class StoredModel:
    kind: str
    serial: str
    run_id: str
    plan: str
    source: Source
    version: int
    taken: datetime
    parameters: Mapping[str, Any]


@dataclass(frozen=True)
class RunStart:
    """All that is known before anything is switched on."""

    id: str
    plan: str
    serial: str
    station: str
    source: Source
    started: datetime
    taken: datetime
    """When the data were taken: a reanalysis keeps its original's, and an import may state one."""
    plan_version: str
    software_version: str
    part: str | None = None
    lot: str | None = None
    bench: str | None = None
    operator: str | None = None
    tags: Mapping[str, str] = field(default_factory=dict)
    params: Mapping[str, Any] = field(default_factory=dict)
    limits: Mapping[str, Limit] = field(default_factory=dict)
    used_models: Mapping[str, str] = field(default_factory=dict)
    """The run id of each earlier model that the plan was given, by ``kind`` or ``slot/kind``."""
    reanalysis_of: str | None = None
    job_id: str | None = None
    promote: bool = False
    """The user said that this run's model is to be current even if the run is incomplete."""
    setup: Mapping[str, Any] = field(default_factory=dict)
    """What else it takes to repeat or resume the run: the fixture, a forced defect, the files read."""


@dataclass(frozen=True)
class RunEnd:
    outcome: Outcome
    reason: str | None
    bench_safe: bool
    bench_seconds: float
    ended: datetime
    measurements: Mapping[str, Measured] = field(default_factory=dict)
    models: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The parameters of each model that was fitted, by kind."""
    stated_failure: str | None = None
    """Why the plan failed the part outright, which no other limits would undo."""


@dataclass(frozen=True, slots=True)
class LogLine:
    time: datetime
    level: Literal["info", "warning", "error"]
    text: str


@dataclass(frozen=True)
class Checkpoint:
    """Where a run can go on from: the step to enter again, and what it asked to remember."""

    step: str
    state: Mapping[str, Any]
    bench_seconds: float
    notes: Mapping[str, Any]


@dataclass(frozen=True)
class RunRecord:
    """A stored run. Lists of runs may leave measurements, models and instruments empty."""

    start: RunStart
    outcome: Outcome
    reason: str | None
    bench_safe: bool
    bench_seconds: float
    ended: datetime | None
    void_reason: str | None = None
    measurements: Mapping[str, Measured] = field(default_factory=dict)
    models: Mapping[str, StoredModel] = field(default_factory=dict)
    instruments: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By role: model, address, identity, calibration_due, calibration_overdue."""
    counted: bool = True
    """False if it is void, or a reanalysis has taken its place in the statistics."""

    @property
    def has_verdict(self) -> bool:
        """It says something of the part, which a run that broke off or is still going does not."""
        return self.outcome in VERDICTS
