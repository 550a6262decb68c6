"""Writing the report of an archive."""

import logging
from importlib.metadata import version
from importlib.resources import files

import xxhash

from ...catalog.archive.layout import Layout, SensorFolder
from ...catalog.archive.reader import Archive
from ...catalog.errors import ColdspaceError, StorageError
from ...catalog.settings import PathLike, load_settings
from ...catalog.storage import Location
from .folder import INDEX, ReportFolder, page_name
from .health import summarise
from .overview import overview_page
from .sensor_page import sensor_page
from .stored import Stored

_log = logging.getLogger(__name__)


def report(archive: PathLike | None, output: PathLike, *, config: PathLike | None = None) -> str:
    """Write or refresh the report of an archive, and return the path or URL of its index page.

    Parameters
    ----------
    archive
        Its folder or ``s3://`` prefix.
    output
        A folder or ``s3://`` prefix. It gets ``index.html`` and a page for each sensor, which open without a
        network. Other files in it are left alone.
    config
        A settings file, for the archive and its credentials.
    """
    settings = load_settings(config, archive=archive)
    return write_report(settings.archive_location(), settings.s3.archive.locate(output))


def write_report(archive: Location, folder: Location) -> str:
    """One sensor is in memory at a time. The index comes last, so that it never links to a missing page."""
    source, pages = Archive(archive), ReportFolder(folder)
    sensors = source.sensors
    pages.require_free([INDEX, *map(page_name, sensors)])
    summaries, unread = [], {}
    for sensor in sensors:
        edition = _edition(Layout(archive).sensor(sensor))  # taken first, in case a run is under way
        try:
            if (stored := Stored.open(source, sensor)) is None:
                continue
            summary = summarise(stored)
            if not (edition and pages.has(page_name(sensor), edition)):
                pages.write(page_name(sensor), sensor_page(stored, summary), edition)
        except StorageError:
            raise
        except ColdspaceError as error:
            unread[sensor] = error
        else:
            summaries.append(summary)
    if unread and not summaries:
        raise next(iter(unread.values()))
    for sensor, error in unread.items():
        _log.warning("The report leaves out %s: %s", sensor, error)
    pages.write(INDEX, overview_page(archive.name, summaries, unread, source.files()))
    pages.remove_all_but([INDEX, *map(page_name, [*unread, *(each.sensor.id for each in summaries)])])
    return str(folder / INDEX)


def _edition(sensor: SensorFolder) -> str:
    """Changes with the sensor's results and with the code that shows them. Empty during a roll-up."""
    record = sensor.roll_up_file.read_if_present()
    if record is None:
        return ""
    code = [file for part in ("", ".web") for file in files(f"{__package__}{part}").iterdir()]
    parts = [file.read_bytes() for file in sorted(code, key=str) if file.is_file()]
    return xxhash.xxh3_64_hexdigest(
        b"".join([version("coldspace").encode(), *parts, record, sensor.ledger_file.read()])
    )
