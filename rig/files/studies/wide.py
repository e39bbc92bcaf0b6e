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


def stack(
    table: FileTable, cols: Sequence[str], roles: Mapping[str, Collection[str]]
) -> tuple[FileTable, Sequence[str]]:
    """The long table and its ``--col`` options. A table that is long already comes back as it is."""
    given = assignments(cols, {role: role for role in ("value", *roles)})
    repeats = _repeats(table, named := given.pop("value", None))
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

    # A1, A2, B1, B2 are two trials by each of two operators.
    people = [re.sub(r"[\W_]*\d+$", "", source.column.name) for source in repeats]
    for role, labels in (
        ("subgroup", [str(row + 1) for row in range(table.rows) for _ in repeats]),
        ("operator", people * table.rows if 1 < len(set(people)) < size else []),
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


def _repeats(table: FileTable, text: str | None) -> list[Source]:
    """From ``A,B,C`` or ``FIRST..LAST``, or unasked from headers such as Trial 1 and Trial 2."""
    if text is None:
        found = [c for c in table.columns if c.kind == "number" and _REPEAT.fullmatch(headers.key(c.name))]
        alike = len({headers.key(column.name).rstrip("0123456789") for column in found}) == 1
        return [Source(column) for column in found if alike]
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
