"""Where the table lies in a text file: its delimiter, its header and its first row of data."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from .table_cells import CLOCK, DATE, kind_of

WHITESPACE, ONE_COLUMN = " ", "\x1f"
_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE, ONE_COLUMN)  # in order of preference
_UNIT = re.compile(
    r"|[-:=]+|[(\[].*[)\]]|[kMGmµμunp]?(s|Hz|K|V|W|A|m)|sec|seconds|min|h|d|days|°C|%|dBm?|rad|UTC|counts"
)
_VALUES = ("number", "time")


class BadLayout(Exception):
    """The head of a file cannot be read. `row` counts the lines that were examined."""

    def __init__(self, row: int, problem: str) -> None:
        self.row, self.problem = row, problem


@dataclass(frozen=True)
class Layout:
    width: int
    names: list[str] | None
    header_row: int | None
    first_row: int


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        line = line.replace("\t", " ").strip(" ")
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = re.split(" +", line) if delimiter == WHITESPACE else line.split(delimiter)
    return [cell.strip() for cell in cells]


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """The delimiter that puts most digits into cells that are numbers or times."""
    body = _surely_data(lines)

    def merit(delimiter: str) -> tuple[int, bool]:
        rows = [split_line(line[:400], delimiter) for line in body]
        digits = sum(sum(map(str.isdigit, cell)) for row in rows for cell in row if kind_of(cell) in _VALUES)
        return digits, delimiter == ONE_COLUMN or 2 * sum(len(row) > 1 for row in rows) >= len(rows)

    # Words or digits inside text must not make spaces win over a delimiter that every line has.
    shared = [mark for mark in "\t;|" if all(mark in line.strip() for line in body)]
    if all("," in line for line in body) and any(re.search(r"\D,|,[^\d]", line) for line in body):
        shared.append(",")
    delimiter = max(shared or _DELIMITERS, key=merit)
    if delimiter == "," and _commas_are_decimal(lines, decimal):
        return ONE_COLUMN
    return delimiter


def _commas_are_decimal(lines: list[str], decimal: str | None) -> bool:
    """Whether lines like 12,5 hold one number each, or two."""
    first = next((row for row, line in enumerate(lines) if kind_of(line) == "number"), len(lines))
    rows = [line.strip().split(",") for line in lines[first:] if kind_of(line) == "number"]
    others = [line for line in lines[first:] if "," in line and kind_of(line) != "number"]
    if (
        not rows
        or len(others) > len(rows) / 10
        or (first and kind_of(lines[first - 1].split(",")[0]) in _VALUES)
    ):
        return False
    if any(row[-1] == "" for row in rows):
        return False
    two_names = first > 0 and "," in lines[first - 1]
    only_as_one = any(len(row) == 1 or row[0] == "-0" or re.match(r"0\d", row[1]) for row in rows)
    if decimal:
        return decimal == "," or (only_as_one and not two_names)
    if two_names != only_as_one:
        return only_as_one
    if not two_names:
        wholes = [int(row[0]) for row in rows if re.fullmatch(r"-?\d+", row[0])]
        if len(wholes) > 2 and all(earlier < later for earlier, later in pairwise(wholes)):
            return False  # a column of times or of row numbers
        if first > 0:
            return True
    raise BadLayout(first, "may be one number or two. Give --decimal ',' for one, or '.' for two")


def find_layout(lines: list[str], delimiter: str, comment: str) -> Layout:
    """Tell title, header and units from data, in the first lines that are neither blank nor comments.

    `comment` is the last comment above them, where `numpy.savetxt` and others put the names.
    """
    rows = [split_line(line, delimiter) for line in lines]
    body = _surely_data(rows)
    width = Counter(map(len, reversed(body))).most_common(1)[0][0]
    kinds = [[kind_of(cell) for cell in (row + [""] * width)[: min(width, 40)]] for row in rows]
    counts = [Counter(column) for column in zip(*_surely_data(kinds), strict=True)]
    typed = [
        index
        for index, count in enumerate(counts)
        if count["number"] + count["time"] >= max(count["text"], 1)
    ]
    kinds = [[row[index] for index in typed] for row in kinds]
    if not typed:
        return Layout(len(rows[0]), rows[0], 0, 1)

    has_values = [any(kind in _VALUES for kind in row) for row in kinds]
    complete = (index for index, row in enumerate(kinds) if all(kind in _VALUES for kind in row))
    data = next(complete, has_values.index(True))
    if _counts_columns(rows[: data + 2]):
        return Layout(width, rows[0], 0, 1)
    names = [_names(line, delimiter, rows[data]) for line in lines[:data]]
    worded = [index for index in range(data) if "text" in kinds[index] and not has_values[index]]
    numbered = [index for index in range(data) if kinds[index][0] == "text"]  # as in: time, 1, 2, 3
    header = _header([index for index in worded if _is_wide(names[index], width, delimiter)], names)
    if header is None:
        header = _header([index for index in numbered if len(names[index]) == width], names)
    if header is None:
        commented = _names(comment, delimiter, rows[data])
        named = len(commented) == width > 1 and all(kind_of(name) == "text" for name in commented)
        first = next(index for index, row in enumerate(kinds) if row[0] != "text" and _is_data(row))
        return Layout(width, commented if named else None, None, first)

    labels, first = names[header], header + 1
    if len(labels) < max(index + 1 for index, cell in enumerate(rows[data]) if cell):
        raise BadLayout(
            header,
            f"names {len(labels)} columns, but the rows have {width}. Name them all, quote numbers with "
            "decimal commas, or put # before a title",
        )
    while first < data and _is_units(rows[first]):
        units = [unit.strip("()[]-:=") for unit in rows[first]] + [""] * len(labels)
        labels = [f"{name} ({unit})" if unit else name for name, unit in zip(labels, units, strict=False)]
        first += 1
    return Layout(len(labels), labels, header, first)


def is_date_and_clock(first: str, second: str) -> bool:
    return bool(re.fullmatch(DATE, first.lower()) and re.fullmatch(CLOCK, second.lower()))


def _surely_data(rows: list) -> list:
    """The last of the first rows: enough to outvote a bad one, and few enough to lie below a long title."""
    return rows[max(len(rows) // 2, len(rows) - max(5, len(rows) // 4)) :]


def _names(line: str, delimiter: str, data: list[str]) -> list[str]:
    """A line split as a header. Between spaces, a name may have several words, or cover date and clock."""
    names = split_line(line, delimiter)
    if delimiter != WHITESPACE:
        return names
    clocks = [index + 1 for index, pair in enumerate(pairwise(data)) if is_date_and_clock(*pair)]
    with_units = re.split(r"\s+(?![\s(\[])", line.strip())
    for option in (names if '"' in line else with_units, re.split(r"\s\s+|\t", line.strip())):
        if clocks and len(option) == len(data) - 1:
            option.insert(clocks[0], option[clocks[0] - 1])
        if len(option) == len(data):
            return option
    return []


def _is_wide(names: list[str], width: int, delimiter: str) -> bool:
    """A title fills one cell. A header fills more, unless the first column is a nameless index."""
    filled = sum(map(bool, names))
    return filled > 1 or (filled == 1 and width <= 2 and len(names) == width and delimiter != WHITESPACE)


def _header(candidates: list[int], names: list[list[str]]) -> int | None:
    """The last of the fullest rows; but under a header, units are units and "ca. 1.5" is a bad value."""

    def merit(index: int) -> tuple[bool, bool, int, int]:
        spoilt = all(re.search(r"(?<![\w.])\d", name) for name in names[index] if name)
        units = index != candidates[0] and _is_units(names[index])
        return not units, not spoilt, sum(map(bool, names[index])), index

    return max(candidates, key=merit, default=None)


def _is_units(row: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in row)


def _is_data(kinds: list[str]) -> bool:
    return "text" not in kinds or any(kind in _VALUES for kind in kinds)


def _counts_columns(rows: list[list[str]]) -> bool:
    """Whether the first row is 0, 1, 2... above fractions, as pandas heads columns that have no names."""
    numbers = rows[0][1:] if rows[0][0] == "" else rows[0]
    enough = len(numbers) >= (1 if rows[0][0] == "" else 3)
    counts = numbers == [str(index) for index in range(len(numbers))]
    return enough and counts and len(rows) > 1 and "." in rows[-1][-1]
