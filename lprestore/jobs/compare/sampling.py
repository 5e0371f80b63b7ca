"""Cases for compressed sensing: a picture and a rate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lprestore.api.sensing import cs_sample, recover_measurements
from lprestore.core.arrays import Array
from lprestore.core.intensity import to_type
from lprestore.core.iteration import Watch
from lprestore.files.picture import Picture
from lprestore.jobs.compare.trial import Case, Restored
from lprestore.operators.blocks import regions
from lprestore.reports.comparison.records import EnergyModel, Method
from lprestore.sensing.measurements import Measurements
from lprestore.settings.sensing import RecoverSettings


@dataclass(frozen=True)
class Sampling:
    rate: float
    methods: Sequence[Method]
    noise: float
    seed: int

    @property
    def entry(self) -> dict[str, str | float]:
        return {"rate": self.rate}

    def cases(self, picture: Picture, truths: Array | None) -> list[Callable[[], Case]]:
        return [partial(self._case, plane) for plane in picture.frames]

    def _case(self, pixels: Array) -> Case:
        measurements = cs_sample(pixels, self.rate, seed=self.seed, noise=self.noise)

        def restore(settings: RecoverSettings, watch: Watch) -> Restored:
            result = recover_measurements(measurements, settings, watch)
            return Restored(result.image, result, {"p": result.p, "noise": result.noise})

        return Case(_back_projection(measurements), pixels, restore, None, _common_model(self.methods))


def _common_model(methods: Sequence[Method]) -> EnergyModel | None:
    """The priors' energies have no common measure, so there is one only if the solvers alone differ."""
    first = methods[0].settings
    alike = all({**method.settings, "solver": first["solver"]} == first for method in methods)
    # Left to itself, closed-form takes another p than the rest.
    closed = {method.settings["solver"] == "closed-form" for method in methods}
    if not alike or (first["p"] == "auto" and len(closed) > 1):
        return None
    return EnergyModel(None, f"one model: the {first['prior']} prior, at the last iteration's lambda")


def _back_projection(measurements: Measurements) -> Array:
    """A'y, to show the measurements as a picture."""
    planes = np.empty((measurements.channels, *measurements.size))
    for region in regions(measurements.size, measurements.block):
        columns = region.columns_of(measurements.matrix, measurements.block)
        region.paste(measurements.values[:, *region.blocks] @ columns, planes)
    return to_type(np.moveaxis(planes, 0, -1), measurements.dtype)[0]
