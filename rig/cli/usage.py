"""Help pages, and the slips in a command line that the parser would let through or word badly."""

import inspect
import os
import shlex
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from rig.errors import UsageError, nearest

Sections = Mapping[str, Sequence[tuple[str, str]]]
Parser = Any
"""A Click command. Its class is private to Typer."""

HELP = ("--help", "-h")
_EVERYWHERE = (
    ("--home DIR", "The folder with rig.toml. Otherwise RIG_HOME, or this one."),
    ("--debug", "Show tracebacks."),
    ("-h, --help", "Show this."),
)
_WIDEST, _WIDEST_TERM = 100, 24


def page(usage: str, about: str, sections: Sections) -> str:
    width = max(40, min(shutil.get_terminal_size().columns, _WIDEST)) - 1
    parts = [f"Usage: {usage}", *("\n".join(_wrap(text, width)) for text in about.split("\n\n"))]
    sections = {**sections, "With every command": _EVERYWHERE}
    terms = (len(term) for rows in sections.values() for term, _ in rows)
    margin = " " * (4 + max(size for size in terms if size <= min(_WIDEST_TERM, width // 3)))
    for title, rows in sections.items():
        lines = [f"{title}:"]
        for term, text in rows:
            first, *more = _wrap(text, width - len(margin)) or [""]
            if len(term) + 4 > len(margin):
                first, more = "", [first, *more]
            lines += [f"  {term}".ljust(len(margin)) + first, *(margin + line for line in more)]
        parts.append("\n".join(line.rstrip() for line in lines))
    return "\n\n".join(parts)


def command_page(name: str, parser: Parser) -> str:
    sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
    for each in parser.params:
        title = each.rich_help_panel or ("Options" if _is_option(each) else "Arguments")
        default = "" if each.default is None or each.default is False else f" Otherwise {each.default}."
        sections.setdefault(title, []).append(
            (_term(each), (each.help or "") + default * (not each.required))
        )
    filled = {title: rows for title, rows in sections.items() if rows}
    return page(f"{synopsis(name, parser)} [OPTIONS]", inspect.cleandoc(parser.help), filled)


def synopsis(name: str, parser: Parser) -> str:
    """The command with its arguments, and the options that it cannot do without."""
    return " ".join([name, *(_term(each) for each in parser.params if each.required or not _is_option(each))])


def invocation(home: Path) -> str:
    """How to call ``rig`` on this home from where the user is, for a command that we suggest."""
    script, here = Path(sys.argv[0]), Path.cwd()
    on_path = script.stem != "rig" or shutil.which("rig") == str(script.absolute())
    words = ["rig" if on_path else str(script)]
    if home != here or os.environ.get("RIG_HOME"):
        words += ["--home", str(home.relative_to(here) if home.is_relative_to(here) else home)]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def asks_help(parser: Parser, words: Iterable[str]) -> bool:
    return any(flag in HELP or value == "--help" for flag, _, value in _given(parser, words))


def find_slips(name: str, parser: Parser, words: Iterable[str]) -> list[str]:
    """Raises for an unknown option or a missing value. Gives a warning for a value that would be ignored."""
    values: dict[str, str] = {}
    warnings = []
    for flag, option, value in _given(parser, words):
        if option is None and flag.startswith("--"):
            known = [each[2:] for each in (*_options(parser), "--home", "--debug") if each.startswith("--")]
            hint = (
                f"Did you mean --{meant}?" if (meant := nearest(flag[2:], known)) else f"See: {name} --help"
            )
            raise UsageError(f"Unknown option {flag}. {hint}")
        if option is None or option.is_flag:
            continue
        if value is None:
            raise UsageError(f"{flag} has no value. Write it as {flag} {option.metavar}.")
        if not option.multiple and values.setdefault(option.name, value) != value:
            warnings.append(f"{flag} takes one value, so {value!r} replaces {values[option.name]!r}.")
            values[option.name] = value
    return warnings


def _given(parser: Parser, words: Iterable[str]) -> Iterator[tuple[str, Any, str | None]]:
    """Each word that is no option's value, with the option that it names and that option's value."""
    options, rest = _options(parser), iter(words)
    for word in rest:
        if word == "--":
            return
        flag, equals, joined = word.partition("=")
        option = options.get(flag)
        if option is None or option.is_flag or equals:
            yield flag, option, joined
        else:
            value = next(rest, None)
            # `--serial $EMPTY --json` must not file a result under the serial "--json".
            yield flag, option, None if value in options else value


def _options(parser: Parser) -> dict[str, Any]:
    return {flag: each for each in filter(_is_option, parser.params) for flag in _flags(each)}


def _is_option(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "option")


def _flags(option: Any) -> list[str]:
    return [*sorted(option.opts, key=lambda flag: flag.startswith("--")), *option.secondary_opts]


def _term(parameter: Any) -> str:
    if not _is_option(parameter):
        return str(parameter.metavar)
    return ", ".join(_flags(parameter)) + ("" if parameter.is_flag else f" {parameter.metavar}")


def _wrap(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
