"""Pydantic's complaints as one sentence that names the place and the fix."""

from collections.abc import Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from rig.errors import suggestion


def explain(error: ValidationError, model: type[BaseModel], noun: str) -> str:
    """``noun`` is what a name is called: a key, a parameter. No value is quoted: it may be a secret."""
    problems = error.errors()
    # A misspelt key is also a missing one, and the misspelling is the cause.
    problem = next((each for each in problems if each["type"] == "extra_forbidden"), problems[0])
    path = problem["loc"]
    if problem["type"] == "extra_forbidden":
        name, within = str(path[-1]), f" in {_place(path[:-1])}" if path[:-1] else ""
        return f"Unknown {noun} {name!r}{within}. {suggestion(name, _names_at(model, path[:-1]))}"
    if problem["type"] == "missing":
        return f"The {noun} {_place(path)} is missing. Add it."
    message = problem["msg"].removeprefix("Value error, ").replace("Input should be", "must be")
    if problem["type"] == "float_type" and isinstance(problem["input"], str):
        message = "must be a number, with no quotes and no unit"
    elif problem["type"] == "string_type" and isinstance(problem["input"], int | float):
        message = "must be text. Put it in quotes"
    elif problem["type"] == "model_type":
        names = ", ".join(f"{name} = ..." for name in _names_at(model, path)[:2])
        message = f"must be a table, such as {{ {names} }}"
        if (
            isinstance(path[-1], str)
            and (siblings := _names_at(model, path[:-1]))
            and path[-1] not in siblings
        ):
            hint = suggestion(path[-1], siblings)
            message += f". {hint}" if hint.endswith("?") else ""
    sentence = f"{_place(path)}: {message}" if path else message
    return sentence if sentence.endswith((".", "?")) else f"{sentence}."


def _place(path: Sequence[int | str]) -> str:
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path).lstrip(".")


def _names_at(model: type[BaseModel], path: Sequence[int | str]) -> list[str]:
    steps = list(path)
    while steps:
        field = model.model_fields.get(str(steps.pop(0)))
        annotation = field.annotation if field else model.__annotations__.get("__pydantic_extra__")
        inner = _model_in(annotation)
        if inner is None:
            return []
        if field and getattr(annotation, "__origin__", None) in (list, dict, tuple):
            steps = steps[1:]
        model = inner
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if not get_args(annotation):
        return annotation if isinstance(annotation, type) and issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_model_in, get_args(annotation))), None)
