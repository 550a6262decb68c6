"""What each kind of file calls the three satellites."""

from dataclasses import dataclass

from ...errors import BadFile

SIMULATED_MARK = "SIMULATED by coldspace"


@dataclass(frozen=True)
class Satellite:
    platform: str
    noaa_name: str  # in RDRs and SDRs
    nasa_name: str  # in level 1A
    spacecraft_id: int  # in the names of level-0 files
    resolver_offset: int  # counts at nadir, according to SatDump


SATELLITES = (
    Satellite("npp", "NPP", "SNPP", 157, 91),
    Satellite("noaa20", "J01", "J1", 159, -228),
    Satellite("noaa21", "J02", "J2", 177, 32),
)


def satellite_of(sensor: str) -> Satellite:
    return next(each for each in SATELLITES if sensor.startswith(f"{each.platform}-"))


def satellite_named(*names: str) -> Satellite:
    """The satellite of the first of these names that is known."""
    for name in names:
        for each in SATELLITES:
            if name.upper() in (each.noaa_name, each.nasa_name, each.platform.upper()):
                return each
    raise BadFile(
        f"its satellite, {names[0][:20]!r}, is none of Suomi NPP, NOAA-20 and NOAA-21. "
        "If it should be one of them, fetch the file again."
    )
