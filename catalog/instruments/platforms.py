"""The satellites."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Platform:
    id: str
    title: str
    launch: np.datetime64  # the UTC day


PLATFORMS = {
    id: Platform(id, title, np.datetime64(launch))
    for id, title, launch in [
        ("tirosn", "TIROS-N", "1978-10-13"),
        ("noaa6", "NOAA-6", "1979-06-27"),
        ("noaa7", "NOAA-7", "1981-06-23"),
        ("noaa8", "NOAA-8", "1983-03-28"),
        ("noaa9", "NOAA-9", "1984-12-12"),
        ("noaa10", "NOAA-10", "1986-09-17"),
        ("noaa11", "NOAA-11", "1988-09-24"),
        ("noaa12", "NOAA-12", "1991-05-14"),
        ("noaa14", "NOAA-14", "1994-12-30"),
        ("noaa15", "NOAA-15", "1998-05-13"),
        ("noaa16", "NOAA-16", "2000-09-21"),
        ("noaa17", "NOAA-17", "2002-06-24"),
        ("noaa18", "NOAA-18", "2005-05-20"),
        ("noaa19", "NOAA-19", "2009-02-06"),
        ("metopa", "Metop-A", "2006-10-19"),
        ("metopb", "Metop-B", "2012-09-17"),
        ("metopc", "Metop-C", "2018-11-07"),
        ("npp", "Suomi NPP", "2011-10-28"),
        ("noaa20", "NOAA-20", "2017-11-18"),
        ("noaa21", "NOAA-21", "2022-11-10"),
    ]
}
