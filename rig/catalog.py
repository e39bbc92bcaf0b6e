"""Finds plans: the built-in ones, the files in the home's ``plans/``, and entry points."""

import contextlib
import hashlib
import sys
import threading
import traceback
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module, invalidate_caches
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from typing import TYPE_CHECKING

from rig.errors import UsageError, suggestion
from rig.home import Home
from testplans import Plan

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

BUILT_IN = (
    "paintpot-wheel",
    "paintpot-tilt",
    "paintpot-life",
    "paintpot-log",
    "joint-tracking",
    "motor-model",
    "ir-model",
    "docking",
    "accel-cal",
    "pose3d",
    "encoderless",
    "odometry-cal",
    "bench-check",
)


@dataclass(frozen=True)
class PlanFile:
    path: Path
    source: bytes
    digest: str
    plans: tuple[Plan, ...] = ()
    problem: str | None = None


LOAD_S = 20.0
_folders: dict[Path, tuple[dict[Path, bytes], list[PlanFile]]] = {}
_loading = threading.RLock()


def plan_names(home: Home) -> list[str]:
    return list(dict.fromkeys([*_local_names(home), *_entry_points()]))


def broken_plans(home: Home) -> list[str]:
    return [file.problem for file in _plan_files(home) if file.problem]


def may_be_plan(home: Home, name: str) -> bool:
    """Whether a plan has this name, or a file that does not load may be meant to give it one."""
    if name in BUILT_IN or name in _local_names(home) or name in _entry_points():
        return True
    return any(file.problem and name.encode() in file.source for file in _plan_files(home))


def load_plan(home: Home, name: str) -> Plan:
    found = [(file, plan) for file in _plan_files(home) for plan in file.plans if plan.name == name]
    if len(found) + (name in BUILT_IN) > 1:
        places = ["the built-in plans"] * (name in BUILT_IN) + [str(file.path) for file, _ in found]
        raise UsageError(f"The plan {name!r} is in both {places[0]} and {places[1]}. Rename one.")
    if found:
        return found[0][1]
    if name in BUILT_IN:
        plan: Plan = import_module(f"testplans.builtin.{name.replace('-', '_')}").plan
        return plan
    if entry := _entry_points().get(name):
        return _from_entry_point(entry)
    raise UsageError(_why_missing(home, name))


def plan_version(home: Home, plan: Plan) -> str:
    """A file's digest follows its declared version, since people edit a plan without renumbering it."""
    digest = next((file.digest for file in _plan_files(home) if plan in file.plans), None)
    return f"{plan.version}+{digest}" if digest else plan.version


def blame(error: BaseException, folder: Path) -> str:
    """An exception of the user's own code in one line, with its place in their file."""
    places = [
        (Path(frame.filename), frame.lineno)
        for frame in traceback.extract_tb(error.__traceback__)
        if Path(frame.filename).is_relative_to(folder)
    ]
    text = str(error)
    if isinstance(error, SyntaxError) and error.filename:
        places, text = [(Path(error.filename), error.lineno)], error.msg
    what = f"{type(error).__name__}: {' '.join(text.split())[:500]}".rstrip(": ")
    return f"{what.rstrip('.')} ({places[-1][0].name}, line {places[-1][1]})" if places else what


def _why_missing(home: Home, name: str) -> str:
    files = _plan_files(home)
    broken = [file for file in files if file.problem]
    namesakes = [
        file for file in files if file.path.stem.replace("_", "-") == Path(name).stem.replace("_", "-")
    ]
    for file in (*namesakes, *(file for file in broken if name.encode() in file.source)):
        if file.problem:
            return f"There is no plan {name!r} that loads. {file.problem}"
        if held := ", ".join(repr(plan.name) for plan in file.plans):
            return f"Unknown plan {name!r}. Did you mean {held}, from {file.path.name}?"
        return f"{file.path} holds no plan. At its top level, write: plan = Plan({name!r})"
    aside = f" {broken[0].path.name} does not load; `rig plans` says why." if broken else ""
    return f"Unknown plan {name!r}. {suggestion(name, plan_names(home))}{aside}"


def _local_names(home: Home) -> list[str]:
    return [*BUILT_IN, *(plan.name for file in _plan_files(home) for plan in file.plans)]


def _plan_files(home: Home) -> list[PlanFile]:
    """Loaded again, helpers included, when any file of the folder has changed."""
    folder = home.path / "plans"
    sources = {}
    for path in sorted(folder.glob("[!.]*.py")):
        with contextlib.suppress(OSError):  # An editor may be replacing it.
            sources[path] = path.read_bytes()
    package = f"_hilrig_plans_{_digest(bytes(folder))}"
    with _loading:
        known, files = _folders.get(folder, ({}, []))
        if sources != known:
            _renew_package(package, folder)
            helpers = b"".join(source for path, source in sources.items() if path.name.startswith("_"))
            files = [
                _load(package, PlanFile(path, source, _digest(source + helpers)))
                for path, source in sources.items()
                if not path.name.startswith("_")
            ]
            _folders[folder] = sources, files
        return files


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def _renew_package(package: str, folder: Path) -> None:
    """A private package, so that a plan can import its neighbours with sys.path untouched."""
    for name in [name for name in list(sys.modules) if name.partition(".")[0] == package]:
        del sys.modules[name]
    invalidate_caches()
    spec = ModuleSpec(package, None, is_package=True)
    spec.submodule_search_locations = [str(folder)]
    sys.modules[package] = module_from_spec(spec)


def _load(package: str, file: PlanFile) -> PlanFile:
    """The service gives up on a file that hangs. At a terminal, Ctrl-C does."""
    outcome = [replace(file, problem=f"Mend {file.path}: it was still loading after {LOAD_S:g} s.")]

    def attempt() -> None:
        try:
            outcome.append(replace(file, plans=_execute(package, file)))
        except (Exception, SystemExit) as error:
            outcome.append(replace(file, problem=f"Mend {file.path}: {blame(error, file.path.parent)}."))

    if threading.current_thread() is threading.main_thread():
        with contextlib.redirect_stdout(sys.stderr):  # It is the whole process's, so no other thread may.
            attempt()
    else:
        loader = threading.Thread(target=attempt, daemon=True)
        loader.start()
        loader.join(LOAD_S)
    return outcome[-1]


def _execute(package: str, file: PlanFile) -> tuple[Plan, ...]:
    module = module_from_spec(ModuleSpec(f"{package}.{file.path.stem.replace('.', '_')}", None))
    module.__file__ = str(file.path)
    vars(module)["print"] = partial(print, file=sys.stderr)  # Standard output is for results.
    sys.modules[module.__name__] = module
    exec(compile(file.source, file.path, "exec"), vars(module))
    # A plan that was only imported, from the built-in ones or from a neighbour, is not this file's.
    others = [
        value
        for name, other in list(sys.modules.items())
        if name.startswith("testplans.") or (name.startswith(f"{package}.") and other is not module)
        for value in vars(other).values()
        if isinstance(value, Plan) and not name.startswith(f"{package}._")
    ]
    plans = (value for value in vars(module).values() if isinstance(value, Plan) and value not in others)
    return tuple(dict.fromkeys(plans))


def _entry_points() -> dict[str, "EntryPoint"]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group="hilrig.plans")}


def _from_entry_point(entry: "EntryPoint") -> Plan:
    try:
        plan = entry.load()
    except Exception as error:
        raise UsageError(
            f"The installed plan {entry.name!r} does not load: {error}. Reinstall it."
        ) from error
    if not isinstance(plan, Plan) or plan.name != entry.name:
        raise UsageError(f"The entry point {entry.value} must be a Plan named {entry.name!r}.")
    return plan
