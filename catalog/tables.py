"""Tables as people save them: text, CSV or Parquet, with typed columns and errors that name the cell."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from .errors import BadFile, ColdspaceError
from .storage import Location
from .table_cells import (
    NUMBER,
    BadCell,
    DateOrder,
    Decimal,
    Kind,
    decimal_marks,
    kind_of,
    matches,
    parse_numbers,
    parse_times,
    pc,
    tidy,
)
from .table_text import MAX_CELLS, split_table
from .text import as_western_code_page, decode_text, read_bytes, undecoded_line

_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")


@dataclass
class Table:
    """Named columns. Without a header the names are "1", "2" and so on.

    `notes` holds warnings for the user, and grows as columns are read.
    """

    location: Location
    columns: dict[str, pa.Array] = field(repr=False)
    has_header: bool = True
    lines: np.ndarray | None = field(default=None, repr=False)
    delimiter: str | None = None
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def names(self) -> list[str]:
        return list(self.columns)

    def where(self, row: int) -> str:
        """The file and the line of a row, counted from 0, to begin a message with."""
        return f"{self.location}, " + (f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}")

    def find(self, *aliases: str) -> str | None:
        """The column with the first of these names, whatever its case, spacing and "(unit)"."""
        for alias in aliases:
            found = [name for name in self.columns if _key(alias) in (_key(name), _key(_UNIT.sub("", name)))]
            if len(found) > 1 and (alias not in found or f"{alias} [2]" in found):
                raise BadFile(
                    f"{self.location}: {len(found)} columns are called {alias!r}. Rename all but one."
                )
            if found:
                return alias if alias in found else found[0]
        return None

    def require(self, *aliases: str) -> str:
        """Like `find`, but the column must be there."""
        if (name := self.find(*aliases)) is not None:
            return name
        if not self.has_header:
            advice = f"Add a header line that names its {len(self.columns)} columns."
        elif near := difflib.get_close_matches(aliases[0], self.names, 1):
            advice = f"The nearest is {near[0]!r}. Correct the name."
        else:
            advice = f"Its columns are {listed(self.names)}. Check the header."
        raise BadFile(f"{self.location}: has no column {aliases[0]!r}. {advice}")

    def unit(self, name: str) -> str:
        """What follows a column's name in brackets, or stands below it in a row of units."""
        return found[1].strip() if (found := _UNIT.search(name)) else ""

    def kind(self, name: str) -> Kind:
        """What most of a column's cells look like."""
        column = self.columns[name]
        if _is_time(column):
            return "time"
        cells = (column if _is_number(column) else tidy(self._strings(name))).drop_null()
        sample = cells.take(np.arange(0, len(cells), len(cells) // 25 + 1)).to_pylist()
        kinds: Counter[Kind] = Counter(kind_of(str(cell)) for cell in sample)
        del kinds["empty"]
        return kinds.most_common(1)[0][0] if kinds else "empty"

    def numbers(self, name: str) -> np.ndarray:
        """A column as floats. Empty cells, NA, spreadsheet errors and infinities are NaN."""
        if _is_number(self.columns[name]):
            values = np.array(self.columns[name].cast(pa.float64(), safe=False))
        else:
            cells = tidy(self._strings(name))
            with self._naming_the_cell(name):
                values = parse_numbers(cells, self.decimal or self._decimal_mark(name, cells))
        if (infinite := np.isinf(values)).any():
            self.notes.append(f"{self.where(int(infinite.argmax()))}: infinity was taken as a missing value.")
            values[infinite] = np.nan
        return values

    def times(self, name: str) -> np.ndarray:
        """A column as ``datetime64[us]`` in UTC. Empty cells are NaT."""
        if _is_time(self.columns[name]):
            return self.columns[name].to_numpy(zero_copy_only=False).astype("datetime64[us]")
        with self._naming_the_cell(name):
            return parse_times(tidy(self._strings(name)), self.date_order)

    def text(self, name: str) -> np.ndarray:
        """A column as an array of `str` objects, trimmed, and with accents composed."""
        distinct = self._strings(name).dictionary_encode()
        labels = [re.sub(r"^'(?=\s*[-+=@])", "", label) for label in distinct.dictionary.to_pylist()]
        labels = [unicodedata.normalize("NFC", label) for label in labels]
        return np.array(labels, object)[distinct.indices.to_numpy()]

    def _strings(self, name: str) -> pa.Array:
        try:
            return pc.utf8_trim_whitespace(self.columns[name].cast(pa.string())).fill_null("")
        except pa.ArrowException:
            raise BadFile(
                f"{self.location}: column {name!r} holds no plain values. Choose another."
            ) from None

    def _decimal_mark(self, name: str, cells: pa.Array) -> str:
        """A point is a decimal point, unless the table gives cause for doubt. A comma needs evidence."""
        if not pc.any(pc.match_substring(cells, ",")).as_py():
            if decimal_marks(cells[:50]) == {"."} or not pc.any(pc.match_substring(cells, ".")).as_py():
                return "."
            if self.delimiter == "\t" and not self._marks_shown:  # spreadsheets use tabs in every country
                self.notes.append(
                    f"{self.location}: the points in column {name!r} were read as decimal points. "
                    "If they mark thousands, give --decimal ','."
                )
            if self.delimiter != ";" and "," not in self._marks_shown:
                return "."
        fits = {mark: matches(cells, pattern) for mark, pattern in NUMBER.items()}
        unmarked = matches(cells, "[^.,]*")
        if not (fits["."].all() and fits[","].all()) or unmarked.all():
            return max(fits, key=lambda mark: fits[mark].sum())
        mark = "," if "," in cells[int(unmarked.argmin())].as_py() else "."
        if self._marks_shown == {mark}:
            return mark
        raise BadCell(
            ~unmarked, "may have a decimal or a thousands mark. Give --decimal '.' or --decimal ','"
        )

    @cached_property
    def _marks_shown(self) -> set[str]:
        """The decimal marks that some column shows beyond doubt."""
        shown = [
            decimal_marks(tidy(self._strings(name)[:1000]))
            for name in self.names[:50]
            if self.lines is not None
        ]
        return {marks.pop() for marks in shown if len(marks) == 1}

    @contextmanager
    def _naming_the_cell(self, name: str) -> Iterator[None]:
        try:
            yield
        except BadCell as error:
            value = self._strings(name)[error.row].as_py()[:60]
            raise BadFile(f"{self.where(error.row)}: {value!r} in column {name!r} {error.problem}.") from None


def read_table(
    location: Location,
    *,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a text, CSV or Parquet table, gzipped or not. The content decides the format, not the name.

    The options settle what a file leaves open: the decimal mark ("." or ","), whether 01/02/2024 has
    the day first ("dmy" or "mdy"), and the code page. Errors name them as command-line options.
    """
    return parse_table(
        read_bytes(location), location, decimal=decimal, date_order=date_order, encoding=encoding
    )


def parse_table(
    data: bytes,
    location: Location,
    *,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Table:
    """`read_table`, for bytes that were read already."""
    if decimal not in (None, ".", ","):
        raise ColdspaceError(f"the decimal mark cannot be {decimal!r}. Give a point or a comma.")
    if date_order not in (None, "dmy", "mdy"):
        raise ColdspaceError(f"the date order cannot be {date_order!r}. Give dmy or mdy.")
    if data.startswith(b"PAR1"):
        return Table(location, _parquet_columns(data, location), decimal=decimal, date_order=date_order)
    text, notes = decode_text(data, location, encoding), []
    if line := undecoded_line(text):
        text = as_western_code_page(text)
        notes.append(f"{location}, line {line}: not UTF-8, so read as cp1252. For another, give --encoding.")
    cells = split_table(text, location, decimal, notes)
    if not cells.columns:
        raise BadFile(f"{location}: holds no data. Check that it was saved completely.")
    columns = _by_name(cells.names or [""] * len(cells.columns), cells.columns)
    return Table(
        location, columns, bool(cells.names), cells.lines, cells.delimiter, decimal, date_order, notes
    )


def listed(names: list[str]) -> str:
    """Column names for a message."""
    return ", ".join(repr(name[:40]) for name in names[:12]) + (", …" if len(names) > 12 else "")


def _parquet_columns(data: bytes, location: Location) -> dict[str, pa.Array]:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        if not 0 < file.metadata.num_rows * file.metadata.num_columns <= MAX_CELLS:
            raise BadFile(f"{location}: has no rows, or more than {MAX_CELLS:,} cells. Check the file.")
        table = file.read()
    except (pa.ArrowException, OSError):
        raise BadFile(f"{location}: the Parquet data are damaged or cut off. Copy the file again.") from None
    return _by_name(table.column_names, [column.combine_chunks() for column in table.columns])


def _by_name(names: list[str], columns: list[pa.Array]) -> dict[str, pa.Array]:
    named, seen = {}, Counter()
    for number, (name, column) in enumerate(zip(names, columns, strict=True), 1):
        name = unicodedata.normalize("NFC", name.strip()) or str(number)
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name} [{seen[name]}]"] = column
    return named


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", name).casefold())


def _is_number(column: pa.Array) -> bool:
    return pa.types.is_integer(column.type) or pa.types.is_floating(column.type)


def _is_time(column: pa.Array) -> bool:
    return pa.types.is_timestamp(column.type) or pa.types.is_date(column.type)
