"""Lives in a user's file: how long each unit ran, whether it failed, and how many did the same."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.errors import UsageError
from rig.files.cells import headers
from rig.files.channels import readings
from rig.files.columns import cautions, thousands_doubt
from rig.files.mapping import Source
from rig.files.studies.roles import Study, numbers_rows
from rig.files.table import Column, FileTable


def _keys(words: str) -> frozenset[str]:
    return frozenset(words.split())


_FAILED = _keys(
    "f fail failed failure dead died broken broke event worn wornout exact uncensored notcensored"
)
_SURVIVED = _keys(
    "c s censored censor cens right rightcensored rc suspended suspension susp survived survivor running "
    "alive ok pass passed working unfailed notfailed runout nofailure nofail didnotfail "
    "stillrunning unbroken intact inservice"
)
_TRUTHS = dict.fromkeys(("1", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "false", "f", "no", "n"), False
)
# Headers that say what a 1 means. "Censoring" does not: programs differ on it.
_ONE_FAILED = _FAILED - {"f"} | {"isfailed", "hasfailed", "isfailure", "eventobserved", "death"}
_ONE_SURVIVED = _SURVIVED - {"c", "s", "censor", "cens", "right", "rc"} | {"iscensored"}
_STATUS_NAMES = (
    _ONE_FAILED | _ONE_SURVIVED | {"status", "state", "censor", "cens", "censoring", "censoringindicator"}
)
_NEUTRAL = frozenset({"status", "state", "delta"})
_SIDED = re.compile(r"cens|susp|surviv|alive|pass|runout|running|^(?:c|s|rc|right|ok)$")
_MODE_NAMES = frozenset({"failuremode", "modeoffailure", "failurecause", "causeoffailure"})
_TIME_NAMES = (
    *("time", "life", "lifetime", "age", "cycles", "hours", "days", "kilometers", "km", "miles", "duration"),
    *("timetofailure", "cyclestofailure", "ttf"),
)
_COUNT_NAMES = ("count", "counts", "quantity", "qty", "frequency", "freq", "numberofunits", "numberinstate")
# These may count the units or name them. They count only if there is a 1, and a number comes twice.
_NUMBER_NAMES = _keys("n num number units")
_ID_NAMES = _keys("id no nr unit unitid unitno serial serialnumber sn specimen sample item index")
_FAILURES = re.compile(r"(?:number|no|n)?(?:of)?fail(?:ed|s|ures?)(?:times?)?")
_SUSPENSIONS = re.compile(r"(?:number|no|n)?(?:of)?(?:(?:right)?censored|suspended|suspensions?)(?:times?)?")
_MULTIPLE = re.compile(
    r"(?i)\b(?:thousand|million|billion|hundred)s?\b|(?:\b|x)1[0,. ]*00\b|10\^|\dE\d|\bk ?cy"
)


@dataclass(frozen=True)
class Lives:
    lives: NDArray[np.float64]
    failed: NDArray[np.bool_]
    counts: NDArray[np.float64]
    unit: str
    remarks: tuple[str, ...] = ()
    assumption: str | None = None
    """A convention that decided which units failed. It is among the remarks too."""


def read_lives(table: FileTable, cols: Sequence[str] = (), failed: Sequence[str] = ()) -> Lives:
    """``failed`` lists the statuses that mean a failure, where the file alone does not say."""
    study = Study(table, ("time", "status", "count"), cols)
    if not failed and (apart := _kept_apart(study)):
        return apart
    pointed_out = study.has("status")
    counting = [c for c in study.named(_NUMBER_NAMES) if 1 in c.values and len(set(c.labels())) < table.rows]
    study.offer("count", study.named(_COUNT_NAMES) or counting)
    study.offer("status", [column for column in study.free if _words(column) <= _FAILED | _SURVIVED][:2])
    study.offer("status", study.named(_STATUS_NAMES | _NEUTRAL) or study.named(_MODE_NAMES))
    study.offer("time", _times(study))
    study.offer("status", [column for column in study.free if _words(column) <= _TRUTHS.keys()])
    lives, unit = _lives(study, "time")
    timed, known = study.source("time").column, np.isfinite(lives)
    spare = [column for column in study.free if not _names_units(column)]
    counts = _counts(table, study.numbers("count")[0], known) if study.has("count") else np.ones(table.rows)
    if "count" not in study.chosen and (other := next((c for c in spare if c.kind == "number"), None)):
        study.remarks.append(
            f"Each row is one unit. If {other.header!r} counts units, add {other.flag('count')}."
        )
    assumption = None
    if study.has("status"):
        status = study.source("status").column
        if not failed and _by_convention(status, pointed_out):
            assumption = (
                f"In column {status.header!r}, 1 was read as failed and 0 as survived, as is usual. "
                "If it is the other way round, add --failed 0."
            )
            study.remarks.append(assumption)
        broke = _statuses(table, status, known, failed, assumption is not None)
    elif any(marked := [cell.endswith(("+", "*")) for cell in timed.labels()]):
        broke = ~np.array(marked)
        study.remarks.append("A life with a + or * after it counts as survived, and any other as failed.")
    elif spare and "status" not in study.chosen:
        raise UsageError(
            f"Say which column of {table.name} is status: --col status=HEADER, or --col status=none if every "
            f"unit failed. It has {', '.join(column.header for column in table.columns[:12])}."
        )
    else:
        broke = np.ones(table.rows, np.bool_)
        study.remarks.append("There is no status, so every unit counts as failed.")
    return Lives(lives[known], broke[known], counts[known], unit, tuple(study.remarks), assumption)


def _names_units(column: Column) -> bool:
    """Serial numbers, or the numbers of the rows."""
    if not column.raw.header or headers.key(column.header) in _NUMBER_NAMES:
        return numbers_rows(column)
    labels = column.labels()
    return headers.key(column.header) in _ID_NAMES | {""} and len(set(labels)) == len(labels)


def _times(study: Study) -> list[Column]:
    """The columns that could hold the lives: by their names, or else any of numbers."""
    possible = [c for c in study.numeric() if not _words(c) <= {"0", "1"} and not _names_units(c)]
    return study.named(_TIME_NAMES) or possible


def _lives(study: Study, role: str) -> tuple[NDArray[np.float64], str]:
    table, (lives, unit), column = study.table, study.numbers(role), study.source(role).column
    if column.maybe_thousands:
        raise UsageError(thousands_doubt(column, "time"))
    if len(column.overloads):
        row = column.overloads[0]
        raise UsageError(
            f"In {table.name}, line {table.lines[row]} has {column.labels()[row]!r} for a life. "
            "Write how long the unit ran, with a status such as survived."
        )
    _refuse(table, lives < 0, "a life below zero")
    if _MULTIPLE.search(column.header) and not study.source(role).unit:
        return lives, column.header.lower()
    return lives, unit or ("cycles" if "cycles" in headers.words(column.header) else "")


def _counts(table: FileTable, counts: NDArray[np.float64], known: NDArray[np.bool_]) -> NDArray[np.float64]:
    _refuse(table, known & ~((counts >= 0) & (counts == np.round(counts))), "no whole number as its count")
    return counts


def _kept_apart(study: Study) -> Lives | None:
    """A column of failures and one of suspensions. They count units beside a time, and are lives without."""
    table = study.table
    sides = [
        [column for column in study.numeric() if names.fullmatch(headers.key(headers.stem(column.header)))]
        for names in (_FAILURES, _SUSPENSIONS)
    ]
    if list(map(len, sides)) != [1, 1] or study.chosen.keys() - {"time"} or study.named(_COUNT_NAMES):
        return None
    pair = sides[0] + sides[1]
    study.chosen |= {"failures": [Source(pair[0])], "suspensions": [Source(pair[1])]}
    study.offer("time", _times(study))
    both = f"Columns {pair[0].header!r} and {pair[1].header!r}"
    if study.has("time"):
        times, unit = _lives(study, "time")
        each = [readings(table, Source(column), "count") for column in pair]
        counts = np.concatenate([_counts(table, np.nan_to_num(one), np.isfinite(times)) for one in each])
        lives, remarks = np.tile(times, 2), (*study.remarks, f"{both} count the units at each time.")
    else:
        (first, unit), (second, other) = _lives(study, "failures"), _lives(study, "suspensions")
        if unit != other:
            raise UsageError(f"{both} differ in unit. Give them the same one.")
        lives, counts = np.concatenate([first, second]), np.ones(2 * table.rows)
        said = (*table.remarks, *(note for column in pair for note in cautions(column, table)))
        remarks = (*said, f"{both} hold the lives of the units that failed and survived.")
    kept = np.isfinite(lives) & (counts > 0)
    return Lives(lives[kept], np.repeat([True, False], table.rows)[kept], counts[kept], unit, remarks)


def _word(cell: str) -> str:
    return "1" if cell in ("1.0", "1,0") else "0" if cell in ("0.0", "0,0") else headers.key(cell) or cell


def _words(column: Column) -> set[str]:
    return {_word(cell) for cell in set(column.labels()) if cell} or {""}


def _legend(column: Column) -> set[str]:
    """The code for a failure, where the header spells it out: ``status (0=failed)``."""
    return {
        code if word.lower() in _FAILED else str(1 - int(code))
        for code, word in re.findall(r"\b([01]) ?[=:] ?([A-Za-z]+)", column.header)
        if word.lower() in _FAILED | _SURVIVED
    }


def _by_convention(column: Column, pointed_out: bool) -> bool:
    """Survival analysis writes 1 for a failure. That holds for ones and zeros under a neutral header."""
    name = headers.key(column.header)
    if not _words(column) <= {"0", "1"} or _legend(column) or name in _ONE_FAILED or _SIDED.search(name):
        return False
    return name not in _ONE_SURVIVED and (pointed_out or name in _NEUTRAL or name.endswith("status"))


def _refuse(table: FileTable, rows: NDArray[np.bool_], what: str) -> None:
    if rows.any():
        raise UsageError(f"In {table.name}, line {table.lines[rows][0]} has {what}. Correct it.")


def _statuses(
    table: FileTable, column: Column, known: NDArray[np.bool_], failed: Sequence[str], one_failed: bool
) -> NDArray[np.bool_]:
    cells = column.labels()
    _refuse(table, known & np.array([not cell for cell in cells]), "no status")
    words = {
        cell: _word(cell) for cell in sorted({cell for cell, used in zip(cells, known, strict=True) if used})
    }
    seen, name = set(words.values()), headers.key(column.header)
    where = f"In {table.name}, column {column.header!r}"
    if other := next((cell for cell, word in words.items() if word.startswith(("left", "interval"))), None):
        raise UsageError(f"{where} has {other!r}. Only failures and units that survived can be fitted.")
    if failed:
        meant = set(map(_word, failed))
        if absent := [each for each in failed if _word(each) not in seen]:
            raise UsageError(f"{where} never holds {absent[0]!r}. It has {', '.join(list(words)[:10])}.")
    elif one_failed:
        meant = {"1"}
    elif seen <= {"0", "1"} and len(_legend(column)) == 1:
        meant = _legend(column)
    elif name in _MODE_NAMES and seen & _SURVIVED and not seen & {"none", "unknown", "removed"}:
        meant = seen - _SURVIVED
    elif seen <= _TRUTHS.keys() and (seen != {"f"} or name in _ONE_FAILED):
        if name not in _ONE_FAILED | _ONE_SURVIVED or seen == {"f"}:
            flags = " or ".join(f"--failed {cell}" for cell in list(words)[:2])
            raise UsageError(
                f"{where} holds {' and '.join(list(words)[:2])}, which could be read either way. "
                f"Say which status means a failure: {flags}."
            )
        meant = {word for word in seen if _TRUTHS[word] == (name in _ONE_FAILED)}
    elif unknown := [cell for cell, word in words.items() if word not in _FAILED | _SURVIVED]:
        raise UsageError(
            f"{where} holds {unknown[0]!r}, which could be read either way. "
            "Name each status that means a failure with --failed STATUS."
        )
    else:
        meant = set(_FAILED)
    return np.array([words.get(cell) in meant for cell in cells])
