"""Read points from a table of text. Where it is ambiguous, refuse."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._run.arrays import Array
from .text import PLAIN_SPACES

_NUMBER = re.compile(
    r"[-+−]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][-+−]?\d+)?|nan|inf|infinity)", re.I | re.A
)
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_AS_PYTHON = str.maketrans("dD,−", "ee.-")
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|!|//|sep=.\s*$)+", re.I)
_QUOTED = re.compile(r'(?:^|(?<=[,;\t|]))[ ]*"(?:[^"]|"")*"(?=[ ]*(?:[,;\t|]|$))', re.M)
_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|sum):?", re.I)
_DELIMITERS = (";", "\t", ",", "|", " ")
# The header and the first row of numbers are sought within so many lines.
_PREAMBLE = 200
# No double needs so many characters, even without an exponent.
_LONGEST_CELL = 400


class _Line(NamedTuple):
    number: int
    text: str
    comment: bool


def _split(text: str, delimiter: str | None) -> list[str]:
    """The cells of a line, less empty ones at its end."""
    if delimiter is None:
        cells = [text.strip().rstrip(",;").strip('"')]
    elif '"' in text:
        tidy = " ".join(text.split()) if delimiter == " " else text
        try:
            cells = next(csv.reader(io.StringIO(tidy), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [text]
    else:
        cells = text.split(None if delimiter == " " else delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_number(cell: str) -> bool:
    return len(cell) < _LONGEST_CELL and _NUMBER.fullmatch(cell) is not None


def _delimiter(text: str) -> str:
    """What parts the cells of a line of data."""
    if all(map(_is_number, cells := _split(text, " "))) and (len(cells) > 1 or '"' in text):
        return "\t" if "\t" in text and len(_split(text, "\t")) == len(cells) else " "
    return next((mark for mark in _DELIMITERS if mark in text.strip()), " ")


def match(cells: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """The column of each name, in any case unless that would confuse two; None if one is absent."""
    cells = [cell.removeprefix("'") for cell in cells]
    found = [
        [k for k, cell in enumerate(cells) if cell == name]
        or [
            k
            for k, cell in enumerate(cells)
            if cell.casefold() == name.casefold() and cell not in names
        ]
        for name in names
    ]
    if not all(found):
        return None
    columns = [k for places in found for k in places]
    if len(columns) != len(names) or len(set(columns)) != len(names):
        raise InputError(f"The header is ambiguous; name each of {', '.join(names)} exactly once.")
    return columns


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number. A line break in a quoted cell does not end one."""

    def joined(cell: re.Match[str]) -> str:
        inner = cell[0].split("\n")[1:-1]
        # Stray quotes must not swallow rows of data.
        data = any(
            all(map(_is_number, _split(line, _delimiter(line)))) for line in inner if line.strip()
        )
        return cell[0] if data else cell[0].replace("\n", "\0")

    number = 1
    for record in (_QUOTED.sub(joined, text) if '"' in text else text).split("\n"):
        yield number, record.replace("\0", " ")
        number += 1 + record.count("\0")


def _is_units(cells: Sequence[str], columns: Sequence[int]) -> bool:
    """Whether a row holds units. A datum that is mistyped or missing must not pass for one."""
    own = [cells[k] if k < len(cells) else "" for k in columns]
    doubtful = re.compile(r"[-+−]?[.,]?\d(?!/)|#|(n/?a|null|none|nan|inf(inity)?|\?)$", re.I)
    marked = any(re.search(r"[^\W\d]|[°%\[(]|^[-–]$", cell) for cell in own)
    figures = any(re.search(r"\d[.,]\d|[\s~<>≈$€]\d", cell) for cell in own)
    return marked and not figures and not any(doubtful.match(cell) for cell in cells)


def from_table(text: str, names: Sequence[str]) -> Array:
    lines = []
    for number, raw in _records(text.translate(PLAIN_SPACES)):
        comment = _COMMENT.match(raw)
        if (content := raw[comment.end() :] if comment else raw).strip(' \t,;"\xa0'):
            lines.append(_Line(number, content, comment is not None))
    rows, delimiter, columns, width = _with_header(lines, names) or _without_header(lines, names)
    if rows and _TOTAL.fullmatch(next(filter(None, _split(rows[-1].text, delimiter or " ")), "")):
        rows = rows[:-1]
    if not rows:
        raise InputError(f"It holds no points. Give one row for each, with {', '.join(names)}.")

    cells: list[str] = []
    for line in rows:
        row = _split(line.text, delimiter)
        if len(row) != width and delimiter in (" ", "\t") and len(_split(line.text, " ")) == width:
            row = _split(line.text, " ")  # Tabs and spaces that line the columns up.
        # Empty cells at the end have been dropped, which spaces give no way to tell.
        marks = line.text.count(delimiter) if delimiter not in (None, " ") else 0
        if not max(columns) < len(row) <= width or max(len(row), marks + 1) < width:
            hint = " If commas mark decimals, part the columns with semicolons, or add a header."
            raise InputError(
                f"line {line.number} has {len(row)} values where {width} are expected, for "
                f"{', '.join(names)}.{hint if delimiter == ',' and len(row) > width else ''}"
            )
        for k, name in zip(columns, names, strict=True):
            if not _is_number(row[k]):
                raise InputError(
                    f"line {line.number}: {name} is {row[k][:40]!r}, which is not a number."
                )
            cells.append(row[k])
    _check_decimal_mark(cells, [line.number for line in rows], delimiter)
    values = np.fromiter((float(cell.translate(_AS_PYTHON)) for cell in cells), float, len(cells))
    return values.reshape(-1, len(names))


# The lines of data, their delimiter, the column of each name, and the number of columns.
_Table = tuple[list[_Line], str | None, list[int], int]


def _with_header(lines: list[_Line], names: Sequence[str]) -> _Table | None:
    for k, line in enumerate(lines[:_PREAMBLE]):
        if not line.comment and all(map(_is_number, _split(line.text, _delimiter(line.text)))):
            return None
        for mark in _DELIMITERS:
            if (columns := match(cells := _split(line.text, mark), names)) is None:
                continue
            rows = [row for row in lines[k + 1 :] if not row.comment]
            if len(rows) > 1 and _is_units(
                _split(rows[0].text, mark if mark in rows[0].text else _delimiter(rows[0].text)),
                columns,
            ):
                rows = rows[1:]
            first = rows[0].text if rows else ""
            delimiter = mark if mark != " " and mark in first else _delimiter(first)
            # A title or a comment may mention the names too; a header fits the row below it.
            fits = len(_split(first, delimiter)) == len(cells)
            if len(cells) == 1 and (not line.comment or fits):
                return rows, None, columns, 1
            if fits or not (line.comment or (mark == " " and len(cells) > len(names))):
                return rows, delimiter, columns, len(cells)
    return None


def _without_header(lines: list[_Line], names: Sequence[str]) -> _Table:
    rows = [line for line in lines if not line.comment]
    for k, line in enumerate(rows[:_PREAMBLE]):
        delimiter = _delimiter(line.text)
        cells = _split(line.text, delimiter)
        if not cells or not cells[0][:1].isalpha() or _is_number(cells[0]):
            return rows[k:], delimiter, list(range(len(names))), len(names)
        # Only prose is passed over as a title. Anything shaped like a row may be one.
        following = _delimiter(rows[k + 1].text) if k + 1 < len(rows) else delimiter
        if len(_split(line.text, following)) == len(names) or (
            delimiter != " " and len(cells) == len(names)
        ):
            raise InputError(
                f"line {line.number}, {line.text.strip()[:60]!r}, is neither numbers nor a header "
                f"that names {', '.join(names)}. Rename the columns, or start a title with #."
            )
    return [], None, [], 0


def _check_decimal_mark(cells: list[str], numbers: list[int], delimiter: str | None) -> None:
    commas = [k for k, cell in enumerate(cells) if "," in cell]
    if not commas:
        return
    mixed = any("." in cell for cell in cells)
    if mixed or (delimiter != ";" and all(_GROUPED.fullmatch(cells[k]) for k in commas)):
        line = numbers[commas[0] * len(numbers) // len(cells)]
        raise InputError(
            f"line {line}: {cells[commas[0]]!r} is ambiguous, as its comma could mark decimals or "
            "thousands. Write every number with a decimal point and no thousands separator."
        )
