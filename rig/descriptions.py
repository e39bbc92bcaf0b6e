"""A plan as people and scripts see it, with the limits and defaults that this home gives it."""

import contextlib
from dataclasses import dataclass
from typing import Any

from db.records import Limit
from drivers.virtual import parts
from rig.catalog import broken_plans, load_plan, plan_names, plan_version
from rig.config.model import Config
from rig.engine.settings import check_plan_names, defaults_for, limits_for
from rig.errors import UsageError
from rig.home import Home
from testplans import Params, Plan
from testplans.plan import Step, needs_of


@dataclass(frozen=True)
class Parameter:
    default: Any
    required: bool
    about: str


@dataclass(frozen=True)
class Column:
    header: str
    channel: str
    unit: str
    optional: bool


@dataclass(frozen=True)
class Declared(Limit):
    unit: str = ""
    about: str = ""


@dataclass(frozen=True)
class PlanDescription:
    name: str
    summary: str
    version: str
    needs: list[str]
    optional_needs: list[str]
    asks: bool
    uses: dict[str, str]
    steps: list[str]
    parameters: dict[str, Parameter]
    columns: list[Column]
    """Empty if the plan takes no files."""
    measurements: dict[str, Declared]
    defects: list[str]


def describe_plans(home: Home, part: str | None = None) -> tuple[list[PlanDescription], list[str]]:
    """Every plan that loads, and what is wrong with the others."""
    config = _config(home)
    plans, problems = [], broken_plans(home)
    for name in plan_names(home):
        try:
            plans.append(load_plan(home, name))
        except UsageError as error:
            problems.append(str(error))
    return [_describe(home, config, plan, part) for plan in plans], problems


def describe_plan(home: Home, name: str, part: str | None = None) -> PlanDescription:
    return _describe(home, _config(home), load_plan(home, name), part)


def _config(home: Home) -> Config:
    """Plans can be looked at outside a home."""
    if not home.config_path.exists():
        return Config()
    check_plan_names(home)
    return home.config


def _describe(home: Home, config: Config, plan: Plan, part: str | None) -> PlanDescription:
    defaults, limits = defaults_for(config, plan, part), limits_for(config, plan, part)
    try:
        params = plan.params.model_validate(defaults)
    except Exception:  # A parameter has no default, or a validator of the plan's own objects.
        params = plan.params.model_construct(**{**dict.fromkeys(_required(plan)), **defaults})
    steps = [step for step in plan.steps.values() if _may_run(step, params)]
    values, needs = params.model_dump(mode="json", warnings=False), needs_of(steps)
    defects: tuple[str, ...] = ()
    with contextlib.suppress(Exception):  # What is mounted may depend on a unit's models, or a parameter.
        defects = parts.defects(plan.mounted(params, {}))
    _, columns = plan.accepted() or (None, None)
    return PlanDescription(
        name=plan.name,
        summary=plan.summary,
        version=plan_version(home, plan),
        needs=[role for role, required in needs.items() if required],
        optional_needs=[role for role, required in needs.items() if not required],
        asks=plan.asks,
        uses=plan.uses,
        steps=[step.name for step in steps],
        parameters={
            name: Parameter(
                values.get(name),
                field.is_required() and name not in defaults,
                " ".join((field.description or "").split()),
            )
            for name, field in plan.params.model_fields.items()
        },
        columns=[
            Column(columns.header(channel), channel, unit, channel in columns.optional)
            for channel, unit in columns.channels.items()
        ]
        if columns
        else [],
        measurements={
            name: Declared(
                (limit := limits[name]).low,
                limit.high,
                limit.marginal_low,
                limit.marginal_high,
                each.unit,
                each.about,
            )
            for name, each in plan.measurements.items()
        },
        defects=list(defects),
    )


def _may_run(step: Step, params: Params) -> bool:
    try:
        return step.when is None or step.when(params)
    except Exception:  # It asks about a parameter that has no value yet.
        return True


def _required(plan: Plan) -> list[str]:
    return [name for name, field in plan.params.model_fields.items() if field.is_required()]
