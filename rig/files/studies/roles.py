"""The columns of a quality study in a user's file: a value, and labels that group the rows."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from rig.errors import UsageError
from rig.files.cells import headers, units
from rig.files.channels import readings
from rig.files.columns import cautions
from rig.files.mapping import Source, assignments, sources
from rig.files.table import Column, FileTable, spans

COUNTERS = ("trial", "replicate", "repeat", "run", "order", "index", "no", "no.", "#")
"""Headers of columns that only count, and so are neither readings nor groups."""


def numbers_rows(column: Column) -> bool:
    steps = column.values - np.arange(len(column.values))
    return bool((steps == 0).all() or (steps == 1).all())


class Study:
    """Hands out each column once: as ``--col`` says, or else by its name."""

    def __init__(self, table: FileTable, roles: Sequence[str], cols: Sequence[str]) -> None:
        self.table = table
        self.remarks = list(table.remarks)
        given = assignments(cols, {role: role for role in roles})
        self.chosen = {role: sources(table, role, text) for role, text in given.items()}
        if summed := next((role for role, found in self.chosen.items() if len(found) > 1), None):
            raise UsageError(f"--col {summed} takes one column here, not a sum.")

    @property
    def free(self) -> list[Column]:
        taken = {source.column.position for found in self.chosen.values() for source in found}
        return [column for column in self.table.columns if column.position not in taken]

    def offer(self, role: str, candidates: Sequence[Column], advice: str = "") -> None:
        """Give the role to the one candidate, unless it is settled already."""
        if role in self.chosen or not candidates:
            return
        if len(candidates) > 1:
            names = " and ".join(repr(column.header) for column in candidates[:4])
            raise UsageError(
                f"In {self.table.name}, {names} could each be {role}. "
                f"Choose, as in {candidates[0].flag(role)}. {advice}".rstrip()
            )
        self.chosen[role] = [Source(candidates[0])]
        if headers.key(candidates[0].name) != role:
            self.remarks.append(f"Took column {candidates[0].header!r} as {role}.")

    def suggest(self, role: str) -> None:
        """Point out a column that groups the rows, where none has this role."""
        if role in self.chosen:
            return
        for column in self.free:
            if column.name.lower() not in COUNTERS and 1 < len(set(column.labels())) <= self.table.rows / 2:
                self.remarks.append(f"If column {column.header!r} is the {role}, add {column.flag(role)}.")
                return

    def named(self, names: Collection[str]) -> list[Column]:
        return [column for column in self.free if headers.key(headers.stem(column.header)) in names]

    def numeric(self) -> list[Column]:
        return [column for column in self.free if column.kind == "number"]

    def has(self, role: str) -> bool:
        return bool(self.chosen.get(role))

    def source(self, role: str) -> Source:
        if not self.has(role):
            names = ", ".join(column.header for column in self.table.columns[:12])
            raise UsageError(
                f"Say which column of {self.table.name} is {role}: --col {role}=HEADER. It has {names}."
            )
        return self.chosen[role][0]

    def numbers(self, role: str) -> tuple[NDArray[np.float64], str]:
        """The values and their unit, which is the file's own unless the user scales them."""
        source = self.source(role)
        column, values = source.column, readings(self.table, source, role)
        if column.kind == "time":
            raise UsageError(
                f"Column {column.header!r} holds dates or clock times, and {role} must be a number."
            )
        self.remarks += cautions(column, self.table)
        if (empty := np.isnan(values)).any():
            self.remarks.append(f"Left out {spans(self.table.lines[empty].tolist())}, for want of a {role}.")
        if source.unit and any(map(str.isdigit, source.unit)) and not units.is_unit(source.unit):
            scale = units.parse(source.unit, True)
            if scale is None or scale.powers:
                raise UsageError(f"--col {role}: here a scale stands alone, like 1/1000, with no unit.")
            return values * scale.factor, ""
        return values, source.unit or column.unit or ""

    def labels(self, role: str) -> list[str]:
        """A label that is written once holds for the rows under it. 7 and 7.0 are the same label."""
        column = self.source(role).column
        spellings: dict[str, str] = {}
        labels: list[str] = []
        cells = column.labels()
        for cell in cells:
            if not cell and not labels:
                raise UsageError(
                    f"In {self.table.name}, line {self.table.lines[0]} has no {role}. Fill it in."
                )
            same = headers.normal(cell).casefold().removesuffix(".").removesuffix(".0")
            labels.append(spellings.setdefault(same, cell.removesuffix(".0")) if cell else labels[-1])
        if "" in cells:
            self.remarks.append(f"An empty cell of column {column.header!r} takes the {role} above it.")
        return labels
