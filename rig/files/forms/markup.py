"""What a report or a program draws around a table's cells: LaTeX, Markdown, boxes, brackets and quotes."""

import re

from rig.files.forms.captures import sample

_WRAPPED = re.compile(
    r"b'(.*?)(?:\\r)?(?:\\n)?'|\s*[(\[<{]{1,2}([^()\[\]{}]*[,; ][^()\[\]{}]*)[)\]>}]{1,2},?"
    r"|\"([^\"]*(?:[,;\t]|\d +[-+]?\d)[^\"]*)\"|\$([-+.\d ]+);"
)
_NUMPY_SCALAR = re.compile(r"np\.(?:float|u?int)\d+\(([^()]*)\)")
_SETPOINT = r"-?[\d.]+(?: ?(?:[cm]m|deg|°|%)|m?[VA])"
_KEYED = re.compile(
    rf"(?:\[ *([\d.]+)\]:?|(-?[\d.]+(?=:)|{_SETPOINT})(?::| ?[-=]>))[ \t]+"
    r"([-+\d][-+\d.,; \t]*(?:m?[VA]|rpm|RPM)?)"
)
_BOX_BARS = dict.fromkeys(map(ord, "│┃║"), "|")
_ROW_END = re.compile(r"\\\\.*")
_LATEX = {
    re.compile(pattern): plain
    for pattern, plain in (
        (r"\\(?:hline|\w*rule)\b|\$|\\[,;:! ]|~", " "),
        (r"\{,\}", ","),
        (r"\^\{?\\circ\}?|\\degree\b", "°"),
        (r"\\pm\b", "±"),
        (r"\\(?:cdot|times)\b", "·"),
        (r"\\(?:mu|micro)\b ?", "µ"),
        (r"\\Omega\b", "Ω"),
        (r"\\(milli|kilo|centi|mega|nano)\\", r"\1"),
        (r"\\per\b", "/"),
        (r"\\(?:si|unit|num|text\w*|math\w+)\b|[\\{}]", ""),
        (r" +", " "),
        (r" ?& ?", "\t"),
    )
}


def remove(lines: list[str]) -> None:
    """In place, and line for line, so that the numbering stays."""
    some = sample(lines)
    if any("np." in line for line in some):
        lines[:] = [_NUMPY_SCALAR.sub(r"\1", line) for line in lines]
        some = sample(lines)
    if any(line != line.translate(_BOX_BARS) for line in some):
        lines[:] = [line.translate(_BOX_BARS) for line in lines]
    elif any("| **" in line for line in some):
        lines[:] = [line.replace("**", "") for line in lines]
    elif 2 * sum(bool(_KEYED.fullmatch(line)) for line in some) > len(some):
        lines[:] = map(_unkeyed, lines)
    elif _is_latex(some):
        lines[:] = [_from_latex(line) if "&" in line else line and f"% {line}" for line in lines]
    else:
        _unwrap(lines, some)


def _unkeyed(line: str) -> str:
    """In ``[100] 1.5, 2`` or ``100: 1.5, 2`` or ``10 cm -> 1.5 V`` the first number is a column too."""
    if not (match := _KEYED.fullmatch(line)):
        return line
    separator = re.search(r"[;\t]", match[3]) or re.search(
        "," if "." in match[3] else r", |,(?=\d+,)", match[3]
    )
    spaced = " " if match[0][-1].isdigit() or " " in match[3].rpartition(" ")[0] else "\t"
    return (match[1] or match[2].replace(" ", "")) + (separator[0] if separator else spaced) + match[3]


def _is_latex(some: list[str]) -> bool:
    rows = [line for line in some if "&" in line]
    return 2 * sum("\\\\" in line for line in rows) > max(len(rows), 2)


def _from_latex(line: str) -> str:
    line = _ROW_END.sub("", line)
    for pattern, plain in _LATEX.items():
        line = pattern.sub(plain, line)
    return line


def _unwrap(lines: list[str], some: list[str]) -> None:
    """Rows that a program printed as tuples, lists or bytes, or that a spreadsheet quoted whole."""
    wrapped = [line for line in some if _WRAPPED.fullmatch(line) and not re.match(r"\s*\{.*:", line)]
    if 2 * len(wrapped) > len(some) and not all(re.fullmatch(r'"[^,;\t]*[, ]\d+"', line) for line in wrapped):
        for index, line in enumerate(lines):
            if match := _WRAPPED.fullmatch(line) or re.fullmatch(r'"([^"]*)"', line):
                lines[index] = match[match.lastindex or 0]
