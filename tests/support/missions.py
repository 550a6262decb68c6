"""Simulated per-orbit figures of whole missions, without the scan lines that would take hours to make."""

import numpy as np
import pandas as pd
import xarray as xr

from coldspace.catalog.slots import ORBITS_PER_DAY, orbit_starts
from coldspace.catalog.variables import STATUSES

OK, DEAD, ABSENT = (STATUSES.index(name) for name in ("ok", "dead", "absent"))


class Mission:
    """The noise ages by 1 % a year with a 5 % annual cycle, and the gain by −0.5 % with a 0.5 % cycle."""

    def __init__(self, sensor, days, *, seed=0, precision=0.025, start="2005-01-01"):
        self.sensor, self.precision, self.rng = sensor, precision, np.random.default_rng(seed)
        self.channels = [channel.name for channel in sensor.channels]
        self.time = orbit_starts(np.datetime64(start), days)
        years = (np.arange(len(self.time)) / ORBITS_PER_DAY / 365.25)[:, None]
        season = np.cos(2 * np.pi * (years - 0.25))
        self.seen = np.ones(len(self.time), bool)
        self.status = np.full((len(self.time), len(self.channels)), OK, np.uint8)
        courses = {
            "nedt": 0.1 * np.exp(0.01 * years + 0.05 * season),
            "gain": 20 * np.exp(-0.005 * years + 0.005 * season),
            "slope": 0 * years,
        }
        self.truth = {name: course.repeat(len(self.channels), axis=1) for name, course in courses.items()}

    def during(self, start, stop=None):
        return (self.time >= np.datetime64(start)) & (self.time < np.datetime64(stop or "2100"))

    def scale(self, name, channel, factor, start, stop=None):
        self.truth[name][self.during(start, stop), self.channels.index(channel)] *= factor

    def mark(self, channel, status, start, stop=None):
        self.status[self.during(start, stop), self.channels.index(channel)] = status

    def datasets(self):
        """The orbits and the days."""
        status = np.where(self.seen[:, None], self.status, ABSENT).astype(np.uint8)
        known = np.where(status == OK, 1, np.nan).astype(np.float32)
        shape = (*status.shape, 2)
        nedt = (self.truth["nedt"] * known)[..., None].astype(np.float32)
        nedt = nedt * np.exp(self.precision * self.rng.standard_normal(shape, np.float32))
        gain = self.truth["gain"] * known * (1 + 5e-4 * self.rng.standard_normal(status.shape))
        full, by_channel = ("time", "channel", "target"), ("time", "channel")
        labels = {"channel": self.channels, "target": ["cold", "warm"]}
        orbits = {
            "status": (full, status[..., None].repeat(2, axis=2)),
            "lines": (full, np.broadcast_to(770 * self.seen[:, None, None], shape)),
            "gain": (by_channel, gain.astype(np.float32)),
            "gain_uncertainty": (by_channel, (1e-4 * gain).astype(np.float32)),
            "nedt": (full, nedt),
            "nedt_low": (full, nedt * np.float32(np.exp(-1.96 * self.precision))),
            "nedt_high": (full, nedt * np.float32(np.exp(1.96 * self.precision))),
            "adev_within": (full, 20 * nedt),
        }
        by_day = (status == OK).reshape(-1, ORBITS_PER_DAY, len(self.channels)).any(axis=1)
        slope = np.where(by_day, self.truth["slope"][::ORBITS_PER_DAY], np.nan)[..., None]
        slope = slope + 0.05 * self.rng.standard_normal((*by_day.shape, 2))
        daily = {"slope": (full, slope), "slope_uncertainty": (full, np.full(slope.shape, 0.05))}
        return (
            xr.Dataset(orbits, {"time": self.time, **labels}),
            xr.Dataset(daily, {"time": self.time[::ORBITS_PER_DAY], **labels}),
        )

    def observations(self, sources, *, ratio=1.0, noise=0.005, channels=None):
        """One of each source a month, of `ratio` times the on-board gain."""
        rows = np.arange(7, len(self.time), 30 * ORBITS_PER_DAY)
        tables = []
        for source in sources:
            for channel in channels or self.channels:
                gain = ratio * self.truth["gain"][rows, self.channels.index(channel)]
                columns = {"time": self.time[rows] + np.timedelta64(10, "m"), "source": source}
                columns["gain"] = gain * (1 + noise * self.rng.standard_normal(len(rows)))
                tables.append(
                    pd.DataFrame(columns | {"uncertainty": noise * gain, "channel": channel, "sensor": ""})
                )
        return pd.concat(tables, ignore_index=True)
