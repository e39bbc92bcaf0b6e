"""Checks a request and settles everything about its run, before anything is stored or switched on."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from db.ids import new_id
from db.records import RunRecord, RunStart, Source, StoredModel
from db.runs import run_checkpoint
from drivers.virtual import faults, parts
from rig import __version__
from rig.catalog import blame, load_plan, plan_version
from rig.engine.assignment import Assignment
from rig.engine.parameters import parse_params
from rig.engine.requests import RunRequest
from rig.engine.settings import check_plan_names, defaults_for, limits_for, near_miss
from rig.engine.wiring import Wiring, wire
from rig.errors import UsageError, suggestion
from rig.extras import require_for_instrument
from rig.history.models import known_unit, run_models, unit_models
from rig.home import Home
from rig.plain import plain
from rig.wording import short_id
from testplans import InputError, Model, Params, Plan

MAX_NAME, MAX_TAG, MAX_TAGS = 200, 1000, 50
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


@dataclass(frozen=True)
class Draft:
    """A run's start, whether its data will come from a bench or a file."""

    plan: Plan
    params: Params
    start: RunStart
    models: Mapping[str, Model]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Prepared:
    plan: Plan
    assignment: Assignment
    warnings: tuple[str, ...] = ()

    @property
    def bench(self) -> str:
        return self.assignment.wiring.bench

    @property
    def virtual(self) -> bool:
        return self.assignment.wiring.virtual

    @property
    def instruments(self) -> frozenset[str]:
        """Equal for two runs wherever they would share an instrument."""
        return frozenset(lock.name for lock in self.assignment.wiring.locks().values())


def draft(home: Home, request: RunRequest, source: Source, ahead: bool = False) -> Draft:
    # Scanners add white space, which would make a second unit of the same serial.
    part, lot = ((name or "").strip() or None for name in (request.part, request.lot))
    request = replace(request, serial=request.serial.strip(), part=part, lot=lot)
    check_text(request)
    config, plan = home.config, load_plan(home, request.plan)
    check_plan_names(home)
    # Without a database there is no history to ask, and a refused request should not leave one behind.
    history = not ahead and (home.db_path.exists() or config.central.url is not None)
    unit = known_unit(home, request.serial) if history else None
    part = request.part or (unit.part if unit else None)
    limits = limits_for(config, plan, part)
    params = parse_params(plan.params, {**defaults_for(config, plan, part), **request.params})
    stored, warnings = unit_models(home, request.serial, source == "virtual") if history else ({}, [])
    for kind, maker in plan.uses.items():
        if not ahead and not any(model.kind == kind for model in stored.values()):
            raise UsageError(
                f"{plan.name} needs a {kind} model of {request.serial!r}, which has none"
                f"{' from the virtual bench' if source == 'virtual' else ''}. Run {maker} on it first."
            )
    now = datetime.now(UTC)
    start = RunStart(
        id=new_id(),
        plan=plan.name,
        serial=request.serial,
        station=config.station.name,
        source=source,
        started=now,
        taken=now,
        plan_version=plan_version(home, plan),
        software_version=__version__,
        part=part,
        lot=request.lot or (unit.lot if unit else None),
        operator=request.operator or None,
        tags=dict(request.tags),
        params=params.model_dump(mode="json"),
        limits=limits,
        used_models={key: model.run_id for key, model in stored.items()},
        job_id=request.job_id,
    )
    # A retest of the plan that a unit has failed is no use of its old model.
    warnings = [warning for warning in warnings if f"has failed {plan.name} (" not in warning]
    return Draft(
        plan, params, start, as_models(stored), (*warnings, *filter(None, [near_miss(config, plan, part)]))
    )


def prepare(home: Home, request: RunRequest, ahead: bool = False) -> Prepared:
    """``ahead`` only vets a job that will run later, by when its unit may have the models that it lacks."""
    wiring = wire(home, request.bench)
    run = draft(home, request, "virtual" if wiring.virtual else "bench", ahead)
    plan = run.plan
    try:
        roles = _roles(plan, run.params, wiring, request.attended)
        mounts = None if ahead and plan.uses else plan.mounted(run.params, run.models)
    except (UsageError, InputError):
        raise
    except Exception as error:
        raise UsageError(f"The plan {plan.name} broke before it began: {blame(error, home.path)}.") from error
    _check_simulation(request, wiring, mounts)
    setup = {
        "mounts": mounts,
        "defect": request.defect,
        "faults": list(request.faults),
        "roles": list(roles),
        "fixture": plain(wiring.fixture),
        "embedded": wiring.embedded,
    }
    start = replace(run.start, bench=wiring.bench, setup=setup)
    assignment = Assignment(
        home.path,
        start,
        wiring,
        roles,
        run.models,
        None,
        request.attended,
        request.faults,
        _writable(request.wire_log),
    )
    return Prepared(plan, assignment, run.warnings)


def prepare_resume(home: Home, record: RunRecord, attended: bool) -> Prepared:
    start, name = record.start, f"Run {short_id(record.start.id)}"
    if record.outcome not in ("running", "aborted", "error") or record.void_reason:
        raise UsageError(
            f"{name} is {'void' if record.void_reason else 'finished'}, so there is nothing to resume."
        )
    checkpoint = run_checkpoint(home.database(), start.id)
    if checkpoint is None:
        raise UsageError(f"{name} has no checkpoint to go on from. Start again with: rig run {start.plan}")
    plan, wiring = load_plan(home, start.plan), wire(home, start.bench)
    params = parse_params(plan.params, start.params)
    steps = [step.name for step in plan.steps_for(params)]
    if plan.version != start.plan_version.partition("+")[0] or checkpoint.step not in steps:
        raise UsageError(
            f"{name} began under another version of {plan.name}. Restore that one, or start again."
        )
    if wiring.virtual != (start.source == "virtual"):
        raise UsageError(
            f"{name} cannot go on: the bench {start.bench} has changed between real and virtual."
        )
    roles = _roles(plan, params, wiring, attended)
    return Prepared(
        plan, Assignment(home.path, start, wiring, roles, used_models(home, start), checkpoint, attended)
    )


def as_models(stored: Mapping[str, StoredModel]) -> dict[str, Model]:
    return {key: Model(each.kind, each.serial, each.run_id, each.parameters) for key, each in stored.items()}


def used_models(home: Home, start: RunStart) -> dict[str, Model]:
    """The very models that a run was given, whatever is current now."""
    return as_models(
        {key: run_models(home, run_id)[key.rpartition("/")[2]] for key, run_id in start.used_models.items()}
    )


def _roles(plan: Plan, params: Params, wiring: Wiring, attended: bool) -> tuple[str, ...]:
    if not plan.steps_for(params):
        raise UsageError(
            f"The plan {plan.name} has no steps. Use it on a file, with: rig analyze {plan.name}"
        )
    needs = plan.needs(params)
    if missing := [role for role, required in needs.items() if required and role not in wiring.roles]:
        raise UsageError(
            f"{plan.name} needs a {' and a '.join(missing)}, which the bench {wiring.bench} lacks. "
            "Add it in rig.toml, or choose another with --bench."
        )
    if plan.asks and not attended and not wiring.virtual:
        raise UsageError(
            f"{plan.name} needs a person at the bench. Run it at a terminal or the Station page."
        )
    for check in plan.checks:
        check(params, wiring.fixture)
    roles = tuple(role for role in needs if role in wiring.roles)
    for role in roles:
        require_for_instrument(wiring.roles[role], wiring.drivers_dir)
    return roles


def _check_simulation(request: RunRequest, wiring: Wiring, mounts: str | None) -> None:
    if not wiring.virtual:
        if request.defect or request.faults:
            raise UsageError(
                f"--defect and --fault are for the virtual bench, and {wiring.bench} is a real one."
            )
        return
    try:
        for fault in request.faults:
            faults.parse(fault)
        known = ("none", *parts.defects(mounts)) if mounts and request.defect else None
    except (ValueError, LookupError) as error:
        raise UsageError(str(error)) from None
    if known and request.defect and request.defect not in known:
        hint = suggestion(request.defect, known)
        raise UsageError(f"Unknown defect {request.defect!r} for {request.plan}. {hint}")


def check_text(request: RunRequest) -> None:
    if not request.serial.strip():
        raise UsageError("The serial number is empty. Give one with --serial.")
    if len(request.tags) > MAX_TAGS:
        raise UsageError(f"A run takes at most {MAX_TAGS} tags.")
    names = {
        "serial number": request.serial,
        "part": request.part,
        "lot": request.lot,
        "operator": request.operator,
    }
    texts = [(what, text or "", MAX_NAME) for what, text in names.items()]
    texts += [("tag", key, MAX_NAME) for key in request.tags] + [
        ("tag", v, MAX_TAG) for v in request.tags.values()
    ]
    for what, text, most in texts:
        if len(text) > most:
            raise UsageError(f"The {what} is longer than {most} characters. Shorten it.")
        if _UNPRINTABLE.search(text):
            raise UsageError(
                f"The {what} {text!r} holds a character that cannot be printed. Type or scan it again."
            )


def _writable(name: str | None) -> Path | None:
    if name is None:
        return None
    path = Path(name).absolute()
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(f"Cannot write {name}. Name a file in a folder that exists.")
    return path
