"""Cases for deblurring: a picture and a kernel."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lprestore.api.deblur import deblur_pixels, load_kernel
from lprestore.core.arrays import Array, Float64
from lprestore.core.iteration import Watch
from lprestore.deconvolution.boundary.padding import PaddedPicture, pad_picture
from lprestore.deconvolution.estimation.tuning import tune
from lprestore.deconvolution.simulate import blur
from lprestore.deconvolution.x_update import ConvolutionXUpdate
from lprestore.files.reading import naming, split_choice
from lprestore.jobs.compare.trial import Case, Restored
from lprestore.optimize.problem import Problem
from lprestore.priors.gradient.grouping import DIFFERENCES
from lprestore.psf.preparation import fit_kernel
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
    def kernel(self) -> Float64:
        with naming(split_choice(self.source)[0]):
            return load_kernel(self.source, self.model)

    def case(self, pixels: Array, reference: Array | None) -> Case:
        kernel = self.kernel
        fitted = fit_kernel(kernel, pixels.shape)
        if not self.blurred_already:
            settings = complete(BlurSettings, {"noise": self.noise, "scale": self.model["scale"]})
            pixels, reference = blur(pixels, fitted, settings, np.random.default_rng(self.seed))[0], pixels

        def restore(settings: DeblurSettings, watch: Watch) -> Restored:
            result = deblur_pixels(pixels, kernel, settings, watch)
            return Restored(result.image, result, {"lambda": result.lam, "noise": result.noise})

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
