"""SDFITS: the FITS binary table convention for single-dish spectra, with one spectrum in each row."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import check_values, decoding, import_extra, matching, open_binary
from ..errors import BadFile
from ..storage import Location
from ..tables import listed
from .dumps import Dumps

# Columns that tell simultaneous spectra apart, and columns that say what the telescope was looking at
_STREAMS = ("FDNUM", "IFNUM", "PLNUM", "CAL", "SIG", "FEED", "BEAM", "IF", "SAMPLER", "CRVAL4")
_STATES = ("SUBREF_STATE", "OBJECT", "PROCSCAN", "CALPOSITION")
_PLANE = "POL"  # chooses among several spectra in one row


def read_sdfits(location: Location, select: Mapping[str, str]) -> Dumps:
    """The rows whose columns have the selected values. They must be of one feed, band and switching state."""
    fits = import_extra("astropy.io.fits", "spectrometer", location)
    select = {name.upper(): value for name, value in select.items()}
    with decoding(location, "SDFITS"), open_binary(location) as file, fits.open(file, memmap=False) as units:
        tables = [
            unit
            for unit in units
            if isinstance(unit, fits.BinTableHDU) and "DATA" in map(str.upper, unit.columns.names)
        ]
        if not tables:
            raise BadFile(
                f"{location}: has no binary table with a DATA column, so it is not SDFITS. Check the file."
            )
        check_values(location, (sum(table.size for table in tables) // 4,), np.float32)
        rows = _Rows(tables, location)
        plane = None if rows.has(_PLANE) else select.pop(_PLANE, None)
        for name, wanted in select.items():
            rows.chosen[rows.chosen] = matching(rows.column(name), name, wanted, location)
        rows.require_one_stream()
        counts = rows.spectra(plane)
        numbers = np.flatnonzero(rows.chosen)
        width = rows.typical("FREQRES") or rows.typical("CDELT1")
        notes = [
            f"{location}: {name} changes ({listed(states)}), which will show as drift. "
            f"Choose one with --select {name}={states[0]}."
            for name in _STATES
            if len(states := rows.distinct(name)) > 1
        ]
        return Dumps(
            counts,
            rows.times(),
            exposure=rows.typical("EXPOSURE"),
            channel_width=width,
            notes=notes,
            where=lambda dump: f"{location}, row {numbers[dump] + 1}",
        )


class _Rows:
    """The rows of all tables of a file, of which some are chosen."""

    def __init__(self, tables: list[Any], location: Location) -> None:
        self.tables, self.location = tables, location
        self.table_of = np.repeat(np.arange(len(tables)), [len(table.data) for table in tables])
        self.chosen = np.ones(len(self.table_of), bool)

    def has(self, name: str) -> bool:
        return all(
            name in map(str.upper, table.columns.names) or name in table.header for table in self.tables
        )

    def column(self, name: str) -> np.ndarray:
        if not self.has(name) or name == "DATA":
            known = [name for name in (*_STREAMS, *_STATES, "SCAN") if self.has(name)]
            raise BadFile(
                f"{self.location}: has no column {name} to go by. It has, among others, {listed(known)}."
            )
        parts = [
            # The convention lets a header keyword stand for a column that never changes.
            np.full(len(table.data), table.header[name])
            if name in table.header
            else np.asarray(table.data[name])
            for table in self.tables
        ]
        return np.concatenate(parts)[self.chosen]

    def distinct(self, name: str) -> list[str]:
        values = np.unique(self.column(name)).tolist() if self.has(name) else []
        return ["FT"[value] if isinstance(value, bool) else str(value).strip() for value in values]

    def typical(self, name: str) -> float | None:
        value = abs(float(np.nanmedian(self.column(name)))) if self.has(name) else 0
        return value if value > 0 else None

    def times(self) -> np.ndarray | None:
        if not self.has("DATE-OBS"):
            return self.column("MJD") * 86400.0 if self.has("MJD") else None
        times = np.char.strip(self.column("DATE-OBS").astype(str)).astype("datetime64[us]")
        if self.has("TIME") and np.all(times == times.astype("datetime64[D]")):  # seconds from midnight
            times = times + (self.column("TIME") * 1e6).round().astype("timedelta64[us]")
        return times

    def require_one_stream(self) -> None:
        chosen, options, choices = self.chosen.copy(), [], []
        for name in _STREAMS:
            if len(values := self.distinct(name)) > 1:
                options.append(f"--select {name}={values[0]}")
                choices.append(f"{name} is {' or '.join(values[:8])}")
                self.chosen[self.chosen] = matching(self.column(name), name, values[0], self.location)
        self.chosen = chosen
        if options:
            raise BadFile(
                f"{self.location}: holds several series of spectra ({'; '.join(choices)}). "
                f"Choose one, for example with {' '.join(options)}"
            )

    def spectra(self, plane: str | None) -> np.ndarray:
        parts = []
        for index, table in enumerate(self.tables):
            if (rows := self.chosen[self.table_of == index]).any():
                data = np.array(
                    np.asarray(table.data["DATA"])[rows].tolist()
                    if table.data["DATA"].dtype == object
                    else table.data["DATA"][rows]
                )
                data = data.astype(np.result_type(data, np.float32))
                for name in {"FLAGGED", "FLAGS"} & set(table.columns.names):
                    if (flags := table.data[name][rows]).size == data.size:
                        data[flags.reshape(data.shape) != 0] = np.nan
                parts.append(data.reshape(len(data), -1, data.shape[-1] if data.ndim > 1 else 1))
        if len({part.shape[1:] for part in parts}) != 1:
            raise BadFile(
                f"{self.location}: the spectra are absent, or differ in length. Choose with --select SCAN=N."
            )
        spectra = np.concatenate(parts)
        if plane is None and spectra.shape[1] > 1:
            raise BadFile(
                f"{self.location}: each row holds {spectra.shape[1]} spectra. "
                f"Choose one with --select {_PLANE}=0"
            )
        return spectra[:, matching(np.arange(spectra.shape[1]), _PLANE, plane or "0", self.location).argmax()]
