"""Studies with a row's repeat readings side by side, restacked to one reading a row."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rig.errors import UsageError
from rig.files.cells import headers, units
from rig.files.channels import readings
from rig.files.columns import cautions
from rig.files.mapping import Source, assignments, find_column, sources
from rig.files.table import Column, FileTable, RawColumn

_REPEAT = re.compile(r"(?:trial|measurement|meas|reading|value|obs|observation|rep|replicate|sample|x)\d+")
_OPERATOR = re.compile(r"(?:operator|appraiser|inspector|op)(?:[a-z]|\d+)\d*")


def stack(
    table: FileTable, cols: Sequence[str], roles: Mapping[str, Collection[str]]
) -> tuple[FileTable, Sequence[str]]:
    """The long table and its ``--col`` options. A table that is long already comes back as it is."""
    given = assignments(cols, {role: role for role in ("value", *roles)})
    named = given.pop("value", None)
    repeats = _unasked(table, roles) if named is None else _repeats(table, named)
    if len(repeats) < 2:
        return table, cols
    names = ", ".join(source.column.header for source in repeats[:12])
    if not named and "operator" in roles and len({source.column.name for source in repeats}) < len(repeats):
        raise UsageError(
            f"{table.name} has {names}. If these are several operators' trials, head them A1, A2, B1, B2."
        )
    unit = repeats[0].column.unit
    if any(units.factor(source.column.unit or "", unit or "") != 1 for source in repeats):
        raise UsageError(f"In {table.name}, {names} differ in unit. Give --col value only columns of one.")
    size, taken = len(repeats), {source.column.position for source in repeats}
    kept = [_repeated(column, size) for column in table.columns if column.position not in taken]
    values = np.column_stack([readings(table, source, "value") for source in repeats]).ravel()
    place = table.columns[-1].position + 1
    added = [Column(place, "value", unit, "number", values, RawColumn("", values))]
    given["value"] = f"#{place}:{repeats[0].unit or ''}"
    remarks = [f"Took {names} as repeat readings."]
    remarks += [note for source in repeats for note in cautions(source.column, table)]

    def is_open(role: str) -> bool:
        headed = any(headers.key(headers.stem(column.header)) in roles.get(role, ()) for column in kept)
        return role in roles and role not in given and not headed

    people = _operators([source.column.name for source in repeats], kept)
    for role, labels in (
        ("subgroup", [str(row + 1) for row in range(table.rows) for _ in repeats]),
        ("operator", people * table.rows),
    ):
        if labels and is_open(role):
            blank = np.full(len(values), np.nan)
            added.append(Column(place + 1, role, None, "text", blank, RawColumn("", "\n".join(labels))))
            given[role] = f"#{place + 1}"
            remarks.append(
                "Each row is a subgroup." if role == "subgroup" else "Their headers name the operators."
            )
    long = replace(
        table,
        columns=(*kept, *added),
        lines=np.repeat(table.lines, size),
        remarks=(*table.remarks, *remarks),
    )
    return long, [f"{role}={text}" for role, text in given.items()]


def _operators(names: list[str], others: Sequence[Column]) -> list[str]:
    """A1, A2, B1, B2 are two trials by each of two operators. With the trials down the side, A, B are too."""
    stems = [re.sub(r"[\W_]*\d+$", "", name) for name in names]
    if 1 < len(set(stems)) < len(names):
        return stems
    trials_down = any(headers.key(column.name) in ("trial", "replicate", "repeat") for column in others)
    return names if trials_down or all(_OPERATOR.fullmatch(headers.key(name)) for name in names) else []


def _unasked(table: FileTable, roles: Collection[str]) -> list[Source]:
    """Headers such as Trial 1 and Trial 2, or Operator A and Operator B, or a few that only count."""
    keys = [(c, headers.key(c.name)) for c in table.columns if c.kind == "number"]
    found = [column for column, key in keys if _REPEAT.fullmatch(key)]
    if len({headers.key(column.name).rstrip("0123456789") for column in found}) > 1:
        return []
    if not found and "operator" in roles:
        found = [column for column, key in keys if _OPERATOR.fullmatch(key)]
    counting = [column for column, key in keys if key.isdigit()]
    # More columns than rows are more likely the subgroups or the parts themselves.
    if not found and len(counting) < table.rows and all(c.name == str(n) for n, c in enumerate(counting, 1)):
        found = counting
    return [Source(column) for column in found]


def _repeats(table: FileTable, text: str) -> list[Source]:
    """From ``A,B,C`` or ``FIRST..LAST``."""
    names, colon, ending = text.partition(":")
    if any(name in (column.header, column.name) for column in table.columns for name in (text, names)):
        return []
    if len(ends := names.split("..")) == 2:
        first, last = sorted(_position(table, name) for name in ends)
        places = [column.position for column in table.columns if first <= column.position <= last]
    elif "," in names:
        places = list(dict.fromkeys(_position(table, name) for name in names.split(",")))
    else:
        return []
    return [sources(table, "value", f"#{place}{colon}{ending}")[0] for place in places]


def _position(table: FileTable, name: str) -> int:
    if column := find_column(table, name):
        return column.position
    raise UsageError(f"{table.name} has no column {name!r} for value. See its columns with rig inspect.")


def _repeated(column: Column, times: int) -> Column:
    cells = "\n".join(label for label in column.labels() for _ in range(times))
    return replace(column, values=np.repeat(column.values, times), raw=replace(column.raw, cells=cells))
