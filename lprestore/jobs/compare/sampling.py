"""Cases for compressed sensing: a picture, and a rate or a mask in some domain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.iteration import Watch
from lprestore.files.pictures.picture import Picture
from lprestore.jobs.compare.trial import Case, Restored
from lprestore.pipeline.sensing_inputs import sample_picture
from lprestore.reports.comparison.records import EnergyModel, Method
from lprestore.sensing.acquisition import check_sampling
from lprestore.sensing.measurements import Measurements, Slices
from lprestore.sensing.recovery import as_picture, recover
from lprestore.settings.compare import CompareSettings
from lprestore.settings.schema import complete
from lprestore.settings.sensing import RecoverSettings, SampleConfig


def samplings(
    rates: Sequence[float], masks: Sequence[str], methods: Sequence[Method], settings: CompareSettings
) -> list["Sampling"]:
    """The domain is the comparison's, or else the first that a method's config names."""
    domains = [settings["domain"], *(method.settings["domain"] for method in methods)]
    shared: dict[str, object] = {name: settings.get(name) for name in ("pattern", "noise", "seed")}
    shared["domain"] = next((domain for domain in domains if domain != "auto"), "blocks")
    by_rate = (complete(SampleConfig, shared, {"rate": rate}) for rate in dict.fromkeys(rates))
    by_mask = (Sampling(complete(SampleConfig, shared), {"mask": m}, methods) for m in dict.fromkeys(masks))
    return [*(Sampling(each, {}, methods) for each in by_rate), *by_mask]


@dataclass(frozen=True)
class Sampling:
    settings: SampleConfig
    own: dict[str, str]
    """Any mask's file."""
    methods: Sequence[Method]

    def __post_init__(self) -> None:
        check_sampling(self.settings, self.own)

    @property
    def entry(self) -> dict[str, str | float]:
        rate, domain = self.settings["rate"], self.settings["domain"]
        unusual = {} if domain == "blocks" else {"domain": domain}
        return {**({"rate": rate} if rate else self.own), **unusual}

    def cases(self, picture: Picture, truths: Array | None) -> list[Callable[[], Case]]:
        return [partial(self._case, plane) for plane in picture.frames]

    def _case(self, pixels: Array) -> Case:
        measurements = sample_picture(pixels, self.settings, self.own)

        def restore(settings: RecoverSettings, watch: Watch) -> Restored:
            result = recover(Slices.of(measurements), settings, watch)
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
    """The plain inverse transform, to show the measurements as a picture."""
    operator = measurements.operator
    values = measurements.values.astype(np.result_type(measurements.values, 1.0))
    return as_picture(np.moveaxis(operator.back_projection(values), 0, -1), measurements)[0]
