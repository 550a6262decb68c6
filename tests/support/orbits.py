"""Simulated orbits and their figures by name, with no file and no archive."""

import numpy as np
import xarray as xr

from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.method import Method
from coldspace.catalog.variables import coordinates, variables
from coldspace.tasks.analysis import analyse_lines
from coldspace.tasks.simulation.lines import simulate_telemetry
from coldspace.tasks.simulation.truth import Truth

DAY = np.datetime64("2015-03-01")


def simulated(sensor, minutes=102, **truth):
    stop = DAY + np.timedelta64(minutes, "m")
    return simulate_telemetry(Truth(sensor=sensor, start=DAY, **truth), DAY, stop)


def labelled(sensor_id, figures, method=None):
    """As a store has them."""
    sensor, method = get_sensor(sensor_id), method or Method()
    described = variables(sensor, method, "orbits")
    arrays = {name: (("time", *described[name].dims), values) for name, values in figures.items()}
    dataset = xr.Dataset(arrays, attrs={"nedt_estimator": sensor.estimator})
    labels = coordinates(sensor, method)
    return dataset.assign_coords({dim: labels[dim] for dim in dataset.dims if dim != "time"})


def analysed(telemetry, **settings):
    method = Method(**settings)
    return labelled(telemetry.sensor, analyse_lines(telemetry, method).figures, method).isel(time=0)


def word(category):
    """What a category's number stands for."""
    described = variables(get_sensor("noaa19-amsua"), Method(), "orbits")
    return described[category.name].flag_meanings[int(category)]
