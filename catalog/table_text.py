"""Cutting the text of a table into columns of cells. Arrow does the work that grows with the rows."""

import csv
import re
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa

from .errors import BadFile
from .storage import Location
from .table_cells import SPREADSHEET_ERRORS, kind_of, matches, pc
from .table_layout import (
    ONE_COLUMN,
    WHITESPACE,
    BadLayout,
    Layout,
    find_delimiter,
    find_layout,
    is_date_and_clock,
    split_line,
)

MAX_COLUMNS, MAX_CELLS = 100_000, 50_000_000

_HEAD = 200  # lines from which the layout is judged
_UNDELIMITED = (WHITESPACE, ONE_COLUMN)
_BLANK = r'[\s\x{a0},;|]*|\s*""(?:\s*[,;\t]\s*"")+\s*'
_COMMENT = r'\s*(?:[#%!]|//|"# ).*'
_NO_COMMENT = rf"(?i)\s*(?:{'|'.join(map(re.escape, SPREADSHEET_ERRORS))}).*|#[,;\t].*"
_REMARK = r"\s#\s.*"
_SUMMARY = re.compile(r'(?i)[\s",;|]*((grand |sub)?totals?|sum|summe|gesamt|mean|average)\b')


@dataclass
class Cells:
    """Columns of trimmed text, and the line of the file on which each row begins."""

    names: list[str] | None
    columns: list[pa.Array]
    lines: np.ndarray
    delimiter: str


def split_table(text: str, location: Location, decimal: str | None, notes: list[str]) -> Cells:
    """The cells of a table. What is left out that might have been data is added to `notes`."""
    if text.count("\n") + max(map(text.count, ",;\t|")) > MAX_CELLS:
        raise BadFile(f"{location}: holds more than the limit of {MAX_CELLS:,} cells. Use a part of it.")
    lines = pc.split_pattern(pa.array([text]), "\n").values
    declared = re.match(r'(?i)"?sep=(.)"?[,;\t]*\n', text)  # Excel's way to name the delimiter
    blank, comment = matches(lines, _BLANK), matches(lines, _COMMENT)
    comment[comment] = ~matches(lines.filter(comment), _NO_COMMENT)
    comment[0] |= bool(declared)
    used = np.flatnonzero(~blank & ~comment)
    if not used.size:
        raise BadFile(f"{location}: holds no data. Check that it was saved completely.")

    def quoted(line: int) -> str:
        return f"{location}, line {line + 1}: {lines[line].as_py().strip()[:60]!r}"

    head = lines.take(used[:_HEAD]).to_pylist()
    above = lines[: used[0]].filter(comment[: used[0]])[-1:].to_pylist()
    try:
        delimiter, layout = _examine(head, declared[1] if declared else None, "".join(above), decimal)
    except BadLayout as error:
        raise BadFile(f"{quoted(used[error.row])} {error.problem}.") from None
    for row, line in enumerate(head[: layout.first_row]):
        if re.search(r"\d[.,]\d|\d{5}", line) and (row != layout.header_row or layout.width == 1):
            notes.append(f"{quoted(used[row])} was read as a heading.")

    used = used[layout.first_row :]
    if layout.header_row is not None:  # files joined end to end repeat their header
        used = used[pc.not_equal(lines.take(used), head[layout.header_row]).to_numpy(zero_copy_only=False)]
    if used.size and _is_summary(lines[used[-1]].as_py(), lines.take(used[:-1]), delimiter):
        notes.append(f"{quoted(used[-1])} was left out as a summary.")
        used = used[:-1]
    if not used.size:
        raise BadFile(f"{location}: has a header but no rows of data. Check that it was saved completely.")
    for line in used[0] + np.flatnonzero(comment[used[0] :])[:100]:
        if layout.width == len(split_line(lines[line].as_py(), delimiter)) and re.search(
            r"\d", lines[line].as_py()
        ):
            notes.append(f"{quoted(line)} was left out as a comment, as are any like it.")
            break

    if delimiter in _UNDELIMITED and "#" in text:
        lines = pc.replace_substring_regex(lines, _REMARK, "")
    rows, used = _split_rows(lines, used, delimiter, location)
    columns = _columns(rows, layout.width, used, delimiter, location)
    cells = _tidy_columns(Cells(layout.names, columns, used + 1, delimiter))
    if len(cells.columns) == 1 and (inside := np.flatnonzero(blank[used[0] : used[-1]])).size:
        line = used[0] + inside[0] + 1
        notes.append(f"{location}, line {line}: blank lines were skipped. Write NaN for a missing value.")
    return cells


def _examine(head: list[str], delimiter: str | None, comment: str, decimal: str | None) -> tuple[str, Layout]:
    too_wide = BadLayout(
        len(head) - 1, f"is past the limit of {MAX_COLUMNS:,} columns. Write a sample a line"
    )
    if len(head[-1]) > 50 * MAX_COLUMNS:
        raise too_wide
    plain = [re.sub(_REMARK, "", line) for line in head]
    delimiter = delimiter or find_delimiter(plain, decimal)
    if len(split_line(head[-1], delimiter)) > MAX_COLUMNS:
        raise too_wide
    names = comment.strip().lstrip("#%!/")
    return delimiter, find_layout(plain if delimiter in _UNDELIMITED else head, delimiter, names)


def _is_summary(last: str, earlier: pa.Array, delimiter: str) -> bool:
    """Whether the last row is a total or a mean. Among other labels, only a lone "total" is."""
    if not (found := _SUMMARY.match(last)):
        return False
    starts = [split_line(line.lstrip(" \t,;|"), delimiter)[0] for line in earlier[:20].to_pylist()]
    if any(kind_of(start) == "text" for start in starts):
        return "total" in found[1].lower() and not matches(earlier, "(?i).*total.*").any()
    return True


def _split_rows(
    lines: pa.Array, used: np.ndarray, delimiter: str, location: Location
) -> tuple[pa.ListArray, np.ndarray]:
    """Rows as lists of cells, and the index of each row's first line."""
    body = lines.take(used)
    if delimiter == WHITESPACE:
        body = pc.ascii_trim_whitespace(pc.replace_substring(body, "\t", " "))
    if pc.any(pc.match_substring(body, '"')).as_py():
        mark = f"\\x{{{ord(delimiter):x}}}"
        cell = rf' *(?:"[^"{mark}]*" *|[^"{mark}]*)'
        if delimiter == WHITESPACE or not matches(body, f"{cell}(?:{mark}{cell})*").all():
            return _split_quoted(body, used, delimiter, location)
        body = pc.replace_substring(body, '"', "")
    return pc.ascii_split_whitespace(body) if delimiter == WHITESPACE else pc.split_pattern(
        body, delimiter
    ), used


def _split_quoted(
    body: pa.Array, used: np.ndarray, delimiter: str, location: Location
) -> tuple[pa.ListArray, np.ndarray]:
    """The slow way, for cells that hold delimiters, quotes or line ends."""
    lines = (line.rstrip(" ") + "\n" for line in body.to_pylist())
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    starts, batches = [0], []
    rows = (starts.append(reader.line_num) or row for row in reader)
    try:
        while batch := list(islice(rows, 50_000)):
            batches.append(pa.array(batch, pa.list_(pa.string())))
    except csv.Error:
        raise BadFile(
            f"{location}, line {used[starts[-1]] + 1}: a quote is not closed at the end of its cell. "
            'Close it, and write "" for a quote inside a cell.'
        ) from None
    return pa.concat_arrays(batches), used[starts[:-1]]


def _columns(
    rows: pa.ListArray, width: int, used: np.ndarray, delimiter: str, location: Location
) -> list[pa.Array]:
    cells = pc.utf8_trim_whitespace(rows.values)
    offsets = rows.offsets.to_numpy()
    starts, lengths = offsets[:-1], np.diff(offsets)
    if (lengths != width).any():
        filled = np.r_[0, np.cumsum(pc.binary_length(cells).to_numpy() > 0)]
        wrong = filled[offsets[1:]] > filled[starts + np.minimum(lengths, width)]
        if delimiter == WHITESPACE:  # there is no telling which cell a short row lacks
            wrong |= lengths < width
        if len(rows) * width > MAX_CELLS:
            wrong |= lengths != width
        if wrong.any():
            row = int(wrong.argmax())
            raise BadFile(
                f"{location}, line {used[row] + 1}: has {lengths[row]} cells where the table has {width}. "
                "Quote cells that hold the delimiter, write NaN for a missing value, or put # before remarks."
            )
    return [
        cells.take(pa.array(starts + index, mask=lengths <= index)).fill_null("") for index in range(width)
    ]


def _tidy_columns(cells: Cells) -> Cells:
    """Drop columns that have neither name nor content, and join a date with the clock time beside it."""
    names, columns = [], []
    for name, column in zip(cells.names or [""] * len(cells.columns), cells.columns, strict=True):
        if not name and not pc.max(pc.binary_length(column)).as_py():
            continue
        if columns and is_date_and_clock(columns[-1][0].as_py(), column[0].as_py()):
            columns[-1] = pc.utf8_trim_whitespace(pc.binary_join_element_wise(columns[-1], column, " "))
            names[-1] = name
        else:
            names.append(name)
            columns.append(column)
    return Cells(names if cells.names else None, columns, cells.lines, cells.delimiter)
