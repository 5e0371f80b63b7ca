"""Cases for deblurring: a plane or a volume, and a kernel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import cast

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.intensity import to_type
from lprestore.core.iteration import Watch
from lprestore.deconvolution.baseline import richardson_lucy
from lprestore.deconvolution.boundary.padding import PaddedPicture, pad_picture
from lprestore.deconvolution.choosing.parameters import Parameters, choose_parameters
from lprestore.deconvolution.fourier_update import ConvolutionXUpdate
from lprestore.files.pictures.picture import Picture
from lprestore.jobs.blur import blur_frames
from lprestore.jobs.compare.trial import Case, Restored
from lprestore.optimize.problem import DIFFERENCES, Problem
from lprestore.pipeline.psfs import Psf, load_psfs
from lprestore.pipeline.stacks import Stack, arrange
from lprestore.reports.comparison.records import EnergyModel, Method
from lprestore.reports.style import exponent_text
from lprestore.settings.blur import BlurSettings
from lprestore.settings.deblur import DeblurSettings


@dataclass(frozen=True)
class Blurring:
    source: str
    """The kernel's file or shape."""
    methods: Sequence[Method]
    simulation: BlurSettings | None
    """None for pictures that are blurred already."""

    @property
    def entry(self) -> dict[str, str | float]:
        return {"kernel": self.source}

    @property
    def model(self) -> DeblurSettings:
        """The first method's settings. They prepare the kernel, and their energy is every method's."""
        return cast(DeblurSettings, self.methods[0].settings)

    @cached_property
    def psfs(self) -> list[Psf]:
        return load_psfs(self.source, self.model)

    def cases(self, picture: Picture, truths: Array | None) -> list[Callable[[], Case]]:
        stack = arrange(picture, self.psfs, self.model["kernel_oversampling"])
        pieces = stack.pieces(picture.frames)
        references = [None] * len(pieces) if truths is None else stack.pieces(truths)
        return [partial(self._case, *each) for each in zip(stack.alone(), pieces, references, strict=True)]

    def _case(self, stack: Stack, pixels: Array, truth: Array | None) -> Case:
        shape = (-1, *pixels.shape[-3:])
        if self.simulation:
            clean, pixels = pixels, np.empty(pixels.shape, pixels.dtype)
            blur_frames(clean.reshape(shape), pixels.reshape(shape), stack, self.simulation)
            added = self.simulation["background"]
            truth = to_type(clean + np.float64(added), clean.dtype)[0] if added else clean
        parameters = choose_parameters(pixels, stack.kernels[0], self.model, spacing=stack.spacing)

        def restore(settings: DeblurSettings, watch: Watch) -> Restored:
            if parameters.held_out and settings["prior"] == "auto":  # or Richardson-Lucy might stand in
                settings = settings | {"prior": "hessian"}
            result = stack.restore(pixels.reshape(shape), settings | {"dtype": "auto"}, watch).combined()
            image = result.image.reshape(pixels.shape)
            # Tiles finish one after another, so only the last iterate ever exists as a whole.
            if watch.measure and result.history:
                result.history[-1].update(watch.measure(image))
            return Restored(image, result, {"lambda": result.lam, "noise": result.noise})

        def baseline(settings: DeblurSettings, watch: Watch) -> Restored:
            kernels = list(stack.kernels) * (pixels.shape[-1] // len(stack.kernels))
            levels = [
                self.simulation["background"] if self.simulation else each.background or 0.0
                for each in parameters.channels or [parameters] * len(kernels)
            ]
            periodic = settings["boundary"] == "periodic"
            iterations = cast(int, settings["iterations"])
            run, image = richardson_lucy(pixels, kernels, levels, periodic, iterations, watch)
            return Restored(image, run, {})

        if parameters.model or parameters.channels or len(stack.kernels) > 1:
            energy, model = None, _own_energies(self.methods)
        else:
            energy, model = _shared_energy(pixels, stack.kernels[0], self.model, parameters)
        return Case(pixels, truth, restore, energy, model, baseline, stack.spacing)


def _own_energies(methods: Sequence[Method]) -> EnergyModel | None:
    """The constrained solver's energies compare only where the methods differ in nothing but their solver."""
    first, *others = ({**method.settings, "solver": ""} for method in methods if not method.is_baseline)
    if any(other != first for other in others):
        return None
    return EnergyModel(None, "one model: that of the constrained solver, as `deblur` chooses it")


def _shared_energy(
    blurred: Array, kernel: Float64, settings: DeblurSettings, parameters: Parameters
) -> tuple[Callable[[Array], float], EnergyModel]:
    """The gradient energy of `settings`, as a function of a restored picture however that was made."""

    def framed(pixels: Array) -> PaddedPicture:
        periodic = settings["boundary"] == "periodic"
        return pad_picture(pixels, kernel, parameters.units, periodic, parameters.noise_ratio)

    penalty, weights = DIFFERENCES[settings["differences"]], parameters.channel_weights(blurred.shape[2])
    problem = Problem(ConvolutionXUpdate(framed(blurred), kernel), penalty, settings["p"], weights)
    description = (
        f"one model: {settings['differences']} differences, p = {exponent_text(settings['p'])}, "
        f"lambda = {parameters.lam:.4g}, {settings['boundary']} border"
        + (f", {settings['colour']} colour" if blurred.shape[2] > 1 else "")
        + (", linear light" if settings["linear"] is True else "")
    )
    return lambda image: problem.energy(framed(image).planes), EnergyModel(parameters.lam, description)
