"""Cases for deblurring: a picture and a kernel."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lprestore.api.deblur import deblur_frames
from lprestore.api.kernels import Psf, load_psfs
from lprestore.api.stacks import arrange
from lprestore.core.arrays import Array, Float64
from lprestore.core.iteration import Watch
from lprestore.deconvolution.boundary.padding import PaddedPicture, pad_picture
from lprestore.deconvolution.estimation.tuning import tune
from lprestore.deconvolution.simulate import blur
from lprestore.deconvolution.x_update import ConvolutionXUpdate
from lprestore.files.metadata import Metadata
from lprestore.jobs.compare.trial import Case, Restored
from lprestore.optimize.problem import Problem
from lprestore.priors.gradient.grouping import DIFFERENCES
from lprestore.reports.comparison.records import EnergyModel
from lprestore.reports.style import exponent_text
from lprestore.settings.deblur import BlurSettings, DeblurSettings
from lprestore.settings.schema import complete


@dataclass(frozen=True)
class Blurring:
    source: str
    """The kernel's file or shape."""
    model: DeblurSettings
    """The first method's settings. They mend the kernel, and their energy is every method's."""
    noise: float
    seed: int
    blurred_already: bool

    @property
    def entry(self) -> dict[str, str | float]:
        return {"kernel": self.source}

    @cached_property
    def psfs(self) -> list[Psf]:
        return load_psfs(self.source, self.model)

    def case(self, pixels: Array, reference: Array | None) -> Case:
        stack = arrange((1, *pixels.shape), Metadata(), self.psfs, self.model["kernel_oversampling"])
        fitted = stack.kernels[0]
        if not self.blurred_already:
            settings = complete(BlurSettings, {"noise": self.noise, "scale": self.model["scale"]})
            pixels, reference = blur(pixels, fitted, settings, np.random.default_rng(self.seed))[0], pixels

        def restore(settings: DeblurSettings, watch: Watch) -> Restored:
            measure = watch.measure
            watch = replace(watch, measure=measure and (lambda frames: measure(frames[0])))
            result = deblur_frames(pixels[None], stack, settings, watch)
            return Restored(result.image[0], result, {"lambda": result.lam, "noise": result.noise})

        return Case(pixels, reference, restore, *_shared_energy(pixels, fitted, self.model))


def _shared_energy(
    blurred: Array, kernel: Float64, settings: DeblurSettings
) -> tuple[Callable[[Array], float], EnergyModel]:
    """The gradient energy of `settings`, as a function of a restored picture however that was made."""
    tuning = tune(blurred, kernel, settings)

    def framed(pixels: Array) -> PaddedPicture:
        return pad_picture(
            pixels, kernel, tuning.units, settings["boundary"] == "periodic", tuning.noise_ratio
        )

    penalty, weights = DIFFERENCES[settings["differences"]], tuning.channel_weights(blurred.shape[2])
    problem = Problem(ConvolutionXUpdate(framed(blurred), kernel), penalty, settings["p"], weights)
    description = (
        f"one model: {settings['differences']} differences, p = {exponent_text(settings['p'])}, "
        f"lambda = {tuning.lam:.4g}, {settings['boundary']} border"
        + (f", {settings['colour']} colour" if blurred.shape[2] > 1 else "")
        + (", linear light" if settings["linear"] else "")
    )
    return lambda image: problem.energy(framed(image).planes), EnergyModel(tuning.lam, description)
