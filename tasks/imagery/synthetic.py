"""Simulated images, labelled as such."""

import numpy as np
import xarray as xr

from ...catalog.errors import BadFile
from ...catalog.images.image import Image
from ...kernels.spatial.fields import FieldKind, simulate_exponential, simulate_field
from .survey import ImageNoise

_PAPERS_PIXEL = (640.0, 640.0)  # m


def model_image(kind: FieldKind, side: int, pixel_size: tuple[float, float] | None, seed: int) -> Image:
    """White noise, a k⁻² field or Hanssen's atmosphere."""
    size = pixel_size or _PAPERS_PIXEL
    return Image(
        f"simulated {kind} field", None, simulate_field(kind, (side, side), pixel_size=size, rng=seed), size
    )


def image_like(result: ImageNoise, seed: int) -> Image:
    """Noise with the size and the fitted covariogram of an image."""
    fit, size = result.covariance, result.image.pixel_size
    if fit is None:
        raise BadFile(f"{result.image}: has too few pixels for a covariogram. Give another image.")
    length = fit.length if fit.amplitude else 1.0
    shape = (result.shape[0], result.shape[1])
    values = simulate_exponential(
        shape, fit.amplitude, length, nugget=fit.nugget, pixel_size=size or (1, 1), rng=seed
    )
    return Image("simulated exponential noise", None, values, size)


def pixel_coordinates(
    shape: tuple[int, ...], pixel_size: tuple[float, float] | None
) -> dict[str, xr.Variable]:
    """Metres from the first pixel, so that a written file keeps its pixel size."""
    sizes = zip("xy", shape[::-1], pixel_size or (), strict=False)
    return {name: xr.Variable(name, np.arange(pixels) * size, {"units": "m"}) for name, pixels, size in sizes}


def to_array(image: Image) -> xr.DataArray:
    coordinates = pixel_coordinates(image.values.shape, image.pixel_size)
    return xr.DataArray(image.values, coordinates, ("y", "x"), "simulated", {"long_name": image.file})
