"""Reads ``rig.toml`` as editors really save it."""

import re
import tomllib
from collections.abc import Collection
from pathlib import Path

from pydantic import ValidationError

from rig.config.model import Config
from rig.errors import UsageError
from rig.files.text import encoding_of
from rig.validation import explain

MAX_BYTES = 1_000_000
_COMMENT = re.compile(r"""("(?:\\.|[^"\\])*"|'[^']*')|#.*""")
_HINTS = (
    (r"^```", "Remove the lines of backticks that were pasted with it."),
    (r"[\u201c\u201d\u201e\u2018\u2019]", "Replace its curly quotes with straight ones."),
    (r'"[^"]*\\', "Put a Windows path in single quotes: 'C:\\data'."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point and no thousands separator."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*(?!true|false|inf)[^\W\d]", "Put text in quotes."),
)


def read_config(path: Path, only: Collection[str] | None = None) -> Config:
    """``only`` names the tables to read. A mistake in any other is then no obstacle."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except (FileNotFoundError, NotADirectoryError):
        if path.with_name(f"{path.name}.txt").exists():
            raise UsageError(f"{path} was saved as {path.name}.txt. Rename it to {path.name}.") from None
        raise UsageError(
            f"There is no rig.toml in {path.parent}. Run `rig init` there, or name a home with --home."
        ) from None
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise UsageError(f"{path} is over {MAX_BYTES:,} bytes, the most that is read. Is it the right file?")
    encoding, sure = encoding_of(raw)
    text = re.sub(r"\r+\n?", "\n", raw.decode(encoding, "replace")).rstrip("\x1a")
    # Lines pasted from a web page are indented with no-break spaces, and appended files bring their own mark.
    text = re.sub(r"(?m)^[\ufeff\u200b\u00a0 \t]+|(?<==)\u00a0|\u00a0(?==)|\u00a0+$", "", text)
    try:
        if only is None:
            _refuse_misread(path, text, sure)
        tables = tomllib.loads(text)
        return Config.model_validate({key: tables[key] for key in tables if only is None or key in only})
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path}: {error}. {_hint(text, str(error))}") from None
    except RecursionError:
        raise UsageError(f"{path} is nested too deeply. Is it the right file?") from None
    except ValidationError as error:
        raise UsageError(f"{path}: {explain(error, Config, 'key')}") from None


def _refuse_misread(path: Path, text: str, sure: bool) -> None:
    """A part's name in the wrong letters would silently lose its limits. Comments may be in any."""
    for number, line in enumerate(text.split("\n"), 1):
        setting = _COMMENT.sub(r"\1", line)
        if "\ufffd" in setting or not (sure or setting.isascii()):
            raise UsageError(
                f"{path}: line {number} is not UTF-8, and its letters cannot be told for sure. "
                "Check that line, and save the file as UTF-8."
            )


def _hint(text: str, complaint: str) -> str:
    if "twice" in complaint or "overwrite" in complaint:
        return "Give each key and [table] once; limits and schedules take double brackets: [[limits]]."
    number = re.search(r"line (\d+)", complaint)
    line = text.split("\n")[int(number[1]) - 1] if number else text.rsplit("\n", 1)[-1]
    return next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "Correct that line.")
