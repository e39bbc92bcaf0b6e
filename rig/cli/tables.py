"""Fits a table to a terminal without ever breaking an id, a name or a number in two."""

import textwrap
from collections.abc import Iterator, Sequence

Line = list[str]
"""A line's pieces, each with its padding."""

_GAPS = (3, 2)
_NARROWEST_PROSE = 24
_INDENT = "    "


def lay_out(headers: Line, rows: Sequence[Line], width: int | None, rule: str) -> Iterator[Line]:
    """The first of these that fits: a line for each row; the last column wrapped; the last column under
    its row; a line for each cell. Without a ``width``, a row is always one line."""
    widths = [max(map(_width, column)) for column in zip(headers, *rows, strict=True)]
    for gap in _GAPS:
        start = sum(widths[:-1]) + gap * len(widths[:-1])
        room = widths[-1] if width is None else min(widths[-1], width - start)
        if room >= min(widths[-1], _NARROWEST_PROSE):
            yield _padded(headers, widths, gap)
            yield [rule * (start + room)]
            for row in rows:
                first, *more = [row[-1]] if _width(row[-1]) <= room else _wrapped(row[-1], room)
                yield _padded([*row[:-1], first], widths, gap)
                yield from ([" " * start, text] for text in more)
            return
    assert width is not None
    if 0 < start - gap <= width and any(" " in row[-1] or not row[-1] for row in rows):
        yield _padded(headers[:-1], widths, gap)
        yield [rule * (start - gap)]
        for row in rows:
            yield _padded(row[:-1], widths, gap)
            yield from ([_INDENT, text] for text in _wrapped(row[-1], width - len(_INDENT)) if text)
    else:
        yield from _stacked(headers, rows, width)


def _stacked(headers: Line, rows: Sequence[Line], width: int) -> Iterator[Line]:
    margin = max(map(_width, headers)) + 2
    for number, row in enumerate(rows):
        yield from [[""]] * (number > 0)
        for header, cell in zip(headers, row, strict=True):
            for at, text in enumerate(_wrapped(cell, width - margin) if cell else ()):
                yield _padded(["" if at else header, text], [margin], 0)


def _padded(cells: Line, widths: Sequence[int], gap: int) -> Line:
    return [
        *(cell + " " * (widths[at] - _width(cell) + gap) for at, cell in enumerate(cells[:-1])),
        cells[-1],
    ]


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, max(width, 1), break_long_words=False, break_on_hyphens=False) or [""]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
