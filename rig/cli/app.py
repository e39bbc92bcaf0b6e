"""Finds the command, calls it, and turns whatever it raises into a message and an exit code."""

import contextlib
import io
import os
import sys
from collections.abc import Mapping
from importlib import import_module
from typing import NoReturn

import typer

from db.errors import RefusedError, StoreError
from estimators.errors import FitError
from rig import __version__
from rig.cli.commands import COMMANDS
from rig.cli.options import Command
from rig.cli.output import say, silence, tell
from rig.cli.usage import HELP, Parser, asks_help, command_page, find_slips, page, synopsis
from rig.errors import RigError, UsageError, nearest, suggestion

ABOUT = "A hardware-in-the-loop test rig. New here? Try: rig demo"


def run() -> NoReturn:
    # Our matrices are small: a pool of BLAS threads only slows the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _prepare_streams()
    code = 0
    try:
        code = _dispatch(take_global_options(sys.argv[1:]))
        sys.stdout.flush()
    except BrokenPipeError:  # Of a long listing, which need not go on.
        silence(sys.stdout)
    except (KeyboardInterrupt, typer.Abort):
        tell("Stopped.")
        code = 4
    except Exception as error:
        code, message = _explain(error)
        if os.environ.get("RIG_DEBUG"):
            with contextlib.suppress(OSError):
                sys.excepthook(type(error), error, error.__traceback__)
        tell(f"rig: {message}")
    try:
        sys.stdout.flush()
    except OSError:
        silence(sys.stdout)  # Python would try again on its way out, and exit with 120.
    sys.exit(code)


def _prepare_streams() -> None:
    """A stream that was closed leads nowhere, and a character that cannot be shown is spelt out."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        stream = getattr(sys, name)
        if stream is None:
            stream = open(os.devnull, mode, encoding="utf-8")  # noqa: PTH123, SIM115
            os.set_inheritable(stream.fileno(), True)
            setattr(sys, name, stream)
        if mode == "w" and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def take_global_options(given: list[str]) -> list[str]:
    """They are passed on through the environment, which workers inherit."""
    rest: list[str] = []
    words = iter(given)
    for word in words:
        if word == "--":
            rest += [word, *words]
        elif word == "--debug":
            os.environ["RIG_DEBUG"] = "1"
        elif word == "--home" or word.startswith("--home="):
            folder = next(words, "") if word == "--home" else word.partition("=")[2]
            if not folder or folder.startswith("--"):
                raise UsageError("--home needs a folder.")
            os.environ["RIG_HOME"] = folder
        else:
            rest.append(word)
    return rest


def _dispatch(words: list[str]) -> int:
    if words[:1] in (["--version"], ["version"]):
        say(f"hilrig {__version__}")
        return 0
    if words[:1] and words[0] in (*HELP, "help") and words[1:]:
        words = [*words[1:], "--help"]
    if not words or words[0] in (*HELP, "help"):
        say(_overview())
        return 0
    name, function, rest = find_command(words)
    if isinstance(function, Mapping):
        if not set(HELP) & set(rest):
            raise UsageError(f"Say what to do, as in: {name} {'|'.join(function)}")
        summaries = [(word, (each.__doc__ or "").partition("\n")[0]) for word, each in function.items()]
        say(page(f"{name} COMMAND [OPTIONS]", COMMANDS[words[0]][2], {"Commands": summaries}))
        return 0
    parser = parser_of(function)
    if asks_help(parser, rest):
        say(command_page(name, parser))
        return 0
    for warning in find_slips(name, parser, rest):
        tell(f"Warning: {warning}")
    try:
        # Not parser.main(): it would give Ctrl-C and a closed pipe exit codes that mean something else here.
        with parser.make_context(name, rest) as context:
            parser.invoke(context)
    except typer.Exit as done:
        return done.exit_code
    except Exception as error:
        if hasattr(error, "format_message"):  # The parser's own complaints.
            complaint = error.format_message().strip().rstrip(".")
            raise UsageError(f"{complaint}. Write: {synopsis(name, parser)}, or see: {name} --help") from None
        raise
    return 0


def find_command(words: list[str]) -> tuple[str, Command | Mapping[str, Command], list[str]]:
    """Its full name, its function (or, for a group alone, its table) and the words that are left."""
    first, *rest = words
    if first.startswith("-"):
        raise UsageError(f"{first} goes after a command. See: rig --help")
    if first not in COMMANDS:
        hint = f"Did you mean {meant!r}?" if (meant := nearest(first, COMMANDS)) else "See: rig --help"
        raise UsageError(f"Unknown command {first!r}. {hint}")
    module, _, attribute = COMMANDS[first][0].partition(":")
    target = getattr(import_module(f"rig.cli.{module}"), attribute)
    if not isinstance(target, Mapping):
        return f"rig {first}", target, rest
    if rest and not rest[0].startswith("-"):
        if rest[0] not in target:
            raise UsageError(f"Unknown {first} command {rest[0]!r}. {suggestion(rest[0], target)}")
        return f"rig {first} {rest[0]}", target[rest[0]], rest[1:]
    if "list" in target and not set(HELP) & set(rest):
        return f"rig {first} list", target["list"], rest
    return f"rig {first}", target, rest


def parser_of(function: Command) -> Parser:
    app = typer.Typer(add_completion=False)
    app.command()(function)
    return typer.main.get_command(app)


def _overview() -> str:
    sections: dict[str, list[tuple[str, str]]] = {}
    for name, (_, panel, summary) in COMMANDS.items():
        sections.setdefault(panel, []).append((name, summary))
    return page("rig COMMAND [OPTIONS], or rig --version", ABOUT, sections)


def _explain(error: Exception) -> tuple[int, str]:
    from drivers.roles import BenchError
    from testplans import InputError

    if isinstance(error, UsageError | InputError | FitError | RefusedError):
        return 2, str(error)
    if isinstance(error, RigError | BenchError | StoreError):
        return 3, str(error)
    if isinstance(error, OSError) and error.strerror:
        return (
            3,
            f"{error.strerror}{f': {error.filename}' if error.filename else ''}. Mend that and try again.",
        )
    what = " ".join(f"{type(error).__name__}: {error}".split())[:300]
    return 3, f"Something unexpected went wrong ({what}). Run it again with --debug to see where."
