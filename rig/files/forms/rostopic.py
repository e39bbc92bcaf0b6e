"""What ROS prints: the messages of ``rostopic echo`` and ``ros2 topic echo``, and ``tf_echo``'s poses."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from rig.files import limits
from rig.files.cells.kinds import is_value
from rig.files.table import Grid, RawColumn

_FIELD = re.compile(r"( *)(?:(-)(?: +|$))?(?:([A-Za-z_]\w*):(?: +|$))?(.*)")
_TEXT = re.compile(r"""data: (["']?)([^\[].*?)(?:\\r|\\n)*\1\s*""")
# Each line of a pose, with the names and unit of its numbers.
_POSE = (
    (re.compile(r"At time ([\d.]+)"), "time", "s"),
    (re.compile(r"Translation: \[(.*)\]"), "x y z", "m"),
    (re.compile(r"in Quaternion[^\[]*\[(.*)\]"), "qx qy qz qw", None),
    (re.compile(r"in RPY \(radian\) \[(.*)\]"), "roll pitch yaw", "rad"),
)
_STAMP = re.compile(r"(.*)\.(?:secs|sec)")


def read_printout(lines: list[str], ends_whole: bool) -> Grid | None:
    """None if the lines are of another form. A topic of strings is left as the lines that it carried."""
    if any(line.startswith("- Translation: [") for line in lines[:200]):
        return _read_poses(lines)
    if not _is_echo(lines):
        return None
    head = [_TEXT.fullmatch(line) for line in lines[1:200] if line.strip() not in ("", "---")]
    if head and all(head) and all(_is_row(match[2]) for match in head if match):
        lines[:] = [match[2] if (match := _TEXT.fullmatch(line)) else "" for line in lines]
        return None
    return _read_echo(lines, ends_whole)


def _is_row(text: str) -> bool:
    return any(map(str.isdigit, text)) and not is_value(text)


def _read_poses(lines: Sequence[str]) -> Grid | None:
    poses: list[tuple[list[int], dict[str, str]]] = []
    for number, line in enumerate(lines, 1):
        if line.startswith("At time"):
            poses.append(([], {}))
        for pattern, names, _ in _POSE if poses else ():
            if match := pattern.search(line):
                poses[-1][0].append(number)
                poses[-1][1].update(zip(names.split(), match[1].replace(" ", "").split(","), strict=False))
    poses = [pose for pose in poses if "z" in pose[1]]
    if not poses:
        return None
    used = {number for numbers, _ in poses for number in numbers}
    columns = [
        RawColumn(name, "\n".join(fields.get(name, "") for _, fields in poses), unit)
        for _, names, unit in _POSE
        for name in names.split()
    ]
    skipped = [number for number, line in enumerate(lines, 1) if number not in used and line.strip()]
    return Grid("ROS transforms", columns, np.array([numbers[0] for numbers, _ in poses], np.int64), skipped)


def _is_echo(lines: Sequence[str]) -> bool:
    head = [line.rstrip() for line in lines[:2000] if line.strip()]
    fields = sum(bool(re.match(r" *(?:[a-z_]\w*:(?: |$)|- )", line)) for line in head)
    return "---" in head and 2 * fields > len(head) - head.count("---")


def _messages(lines: Sequence[str]) -> Iterator[tuple[list[int], dict[str, str], bool]]:
    """Each message's lines, its fields by dotted name, and whether it was closed."""
    used: list[int] = []
    fields: dict[str, str] = {}
    path: list[tuple[float, str]] = []
    items: Counter[str] = Counter()
    for number, line in enumerate(lines, 1):
        if line.strip() == "---":
            yield [*used, number], fields, True
            used, fields, path, items = [], {}, [], Counter()
            continue
        match = _FIELD.fullmatch(line.rstrip())
        if not match or not (match[2] or match[3]) or match[3] in ("WARNING", "ERROR"):
            continue
        indent, dash, key, value = match.groups()
        # An item's dash may stand at its parent's depth, so it counts as half a step further in.
        depth = len(indent) + 0.5 * bool(dash)
        path = [step for step in path if step[0] < depth][:32]
        if dash:
            parent = "".join(name for _, name in path)
            path.append((depth, str(items[parent])))
            items[parent] += 1
        if key:
            path.append((len(indent) + 2 * bool(dash), "." + key))
        used.append(number)
        name = "".join(name for _, name in path).lstrip(".")
        if value.startswith("[") and value.endswith("]"):
            fields |= {
                f"{name}{i}": item.strip(" '\"") for i, item in enumerate(value[1:-1].split(",")) if item
            }
        elif value:
            fields[name] = value.strip("'\"")
    yield used, fields, False


def _read_echo(lines: Sequence[str], ends_whole: bool) -> Grid | None:
    cells: dict[str, list[str]] = {}
    starts: list[int] = []
    used: set[int] = set()
    messages = [message for message in _messages(lines) if message[1]]
    for index, (numbers, fields, closed) in enumerate(messages):
        if len(messages) > 1 and index in (0, len(messages) - 1):
            neighbour = messages[index - 1 if index else 1][1]
            cut_start = index == 0 and next(iter(neighbour)) not in fields
            cut_end = not closed and (not ends_whole or not neighbour.keys() <= fields.keys())
            if cut_start or cut_end:
                continue
        cells |= {name: [""] * len(starts) for name in fields if name not in cells}
        limits.refuse_past(len(cells), limits.MAX_COLUMNS, "fields")
        limits.refuse_past(len(cells) * len(messages), limits.MAX_CELLS, "cells")
        for name, column in cells.items():
            column.append(fields.get(name, ""))
        starts.append(numbers[0])
        used.update(numbers)
    if not starts:
        return None
    columns = [RawColumn(name, "\n".join(column)) for name, column in cells.items()]
    skipped = [n for n, line in enumerate(lines, 1) if n not in used and line.strip() not in ("", "---")]
    return Grid("ROS messages", _time(cells) + columns, np.array(starts, np.int64), skipped)


def _time(cells: dict[str, list[str]]) -> list[RawColumn]:
    """The first stamp's seconds and nanoseconds, as one column."""
    for name, seconds in cells.items():
        if stamp := _STAMP.fullmatch(name):
            nanoseconds = cells.get(f"{stamp[1]}.nsecs") or cells.get(f"{stamp[1]}.nanosec")
            if nanoseconds:
                joined = (s and f"{s}.{ns.zfill(9)}" for s, ns in zip(seconds, nanoseconds, strict=True))
                return [RawColumn("time", "\n".join(joined), "s")]
    return []
