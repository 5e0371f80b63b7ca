"""The three priors of recovery. Each takes noisy planes to cleaner ones, by shrinking what it holds sparse."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy import fft, ndimage

from lprestore.core.arrays import Array, Float32
from lprestore.core.errors import SettingError
from lprestore.lowrank.prior import Grouping, shrink_picture
from lprestore.lowrank.unit_shrinker import UnitShrinker
from lprestore.sensing.cosines import cosine_basis, difference_powers
from lprestore.settings.sensing import RecoverSettings

R = dict(
    hp=5,
    ad=0.1,
    sm=8,
    fl=1e-5,
    chroma=1.0,
    gk=2.0,
    beta=1.0,
    dk=2.0,
    side=8,
    shifts=4,
    alpha=1.0,
    damp=0.95,
    s0=30,
    s1=3,
    nk=1.0,
    tk=1.0,
    avg=1 / 3,
    pi=0,
    gz=0,
    mom=0.0,
    rel=1,
)


class Prior(ABC):
    P: ClassVar[float]
    ITERATIONS: ClassVar[int]

    def __init__(self, shrinker: UnitShrinker, settings: RecoverSettings) -> None:
        self.shrinker = shrinker
        self.random = np.random.RandomState(settings["seed"])
        self.penalty = 0.0
        """lam sum |c|^p over the coefficients c of the last call, at that call's lam."""

    @abstractmethod
    def __call__(self, noisy: Float32, last: Float32, level: float) -> Float32:
        """`level` is the deviation of the noise to remove, and `last` the result of the call before."""

    def _shrunk(self, coefficients: Array, threshold: float) -> Float32:
        """Shrink, and add to the penalty."""
        shrunk = self.shrinker.shrink(coefficients / threshold)
        kept = np.abs(shrunk[shrunk != 0])
        self.penalty += self.shrinker.lam * threshold**2 * float(np.sum(kept**self.shrinker.p, dtype=float))
        return shrunk * np.float32(threshold)


class NonLocal(Prior):
    P = 0.2
    ITERATIONS = 40

    def __init__(self, shrinker: UnitShrinker, settings: RecoverSettings) -> None:
        super().__init__(shrinker, settings)
        self._grouping = Grouping(
            settings["patch"], settings["group"], settings["search"], settings["stride"]
        )
        if settings["stride"] > settings["patch"]:
            raise SettingError(
                f"a stride above the patch's side of {settings['patch']} leaves pixels out; lower it"
            )
        if settings["group"] > (2 * settings["search"] + 1) ** 2:
            raise SettingError(
                f"a search of {settings['search']} finds fewer patches than a group has; raise it"
            )

    def __call__(self, noisy: Float32, last: Float32, level: float) -> Float32:
        brightness = last[0]
        # Without their shading, patches match by their structure.
        guide = noisy[0] + R["gz"] * (last[0] - noisy[0]) - ndimage.gaussian_filter(brightness, R["hp"])
        # Less is known where there is more detail.
        detail = np.square(brightness - ndimage.gaussian_filter(brightness, 1))
        busyness = np.log(ndimage.gaussian_filter(detail, R["sm"]) + R["fl"])
        noise = level * np.exp(R["ad"] * (busyness - busyness.mean()))
        noise = noise * np.array([1] + [R["chroma"]] * (len(last) - 1), np.float32)[:, None, None]
        planes, self.penalty = shrink_picture(noisy, guide, noise, self._grouping, self.shrinker, self.random)
        return planes


class Gradient(Prior):
    P = 0.8
    ITERATIONS = 30
    _duals = None

    def __call__(self, noisy: Float32, last: Float32, level: float) -> Float32:
        self.penalty = 0.0
        g = np.stack([np.diff(last, axis=axis, append=np.take(last, [-1], axis)) for axis in (1, 2)])
        if self._duals is None:
            self._duals = np.zeros_like(g)
        else:
            self._duals = R["gd"] * (self._duals + g - self._d)
        v = g + self._duals
        size = np.sqrt(np.square(v).sum(axis=(0, 1))) + 1e-12
        self._d = v * (self._shrunk(size, R["gk"] * level) / size)
        self.penalty *= R["beta"]
        down, across = self._d - self._duals
        pull = np.diff(down, axis=1, prepend=np.float32(0)) + np.diff(across, axis=2, prepend=np.float32(0))
        powers = difference_powers(*noisy.shape[1:]).astype(np.float32)
        spectrum = fft.dctn(noisy - R["beta"] * pull, axes=(1, 2)) / (1 + R["beta"] * powers)
        return fft.idctn(spectrum, axes=(1, 2))


R["gd"] = 1


class Cosines(Prior):
    P = 0.5
    ITERATIONS = 60

    def __call__(self, noisy: Float32, last: Float32, level: float) -> Float32:
        self.penalty = 0.0
        side, shifts = R["side"], R["shifts"]
        basis = np.kron(*[cosine_basis(side)] * 2).astype(np.float32)
        channels, height, width = noisy.shape
        padded = np.pad(noisy, ((0, 0), (side, 2 * side), (side, 2 * side)), "symmetric")
        rows, columns = (-(-n // side) * side + side for n in (height, width))
        total = np.zeros_like(padded)
        for top, left in zip(self.random.permutation(side)[:shifts], self.random.permutation(side)):
            area = np.s_[:, top : top + rows, left : left + columns]
            blocks = padded[area].reshape(channels, -1, side, columns // side, side).swapaxes(2, 3)
            spectra = blocks.reshape(-1, side**2) @ basis.T
            spectra[:, 1:] = self._shrunk(spectra[:, 1:], R["dk"] * level)
            total[area] += (
                (spectra @ basis).reshape(blocks.shape).swapaxes(2, 3).reshape(channels, rows, columns)
            )
        self.penalty /= shifts
        return total[:, side : side + height, side : side + width] / shifts


PRIORS = {"nonlocal": NonLocal, "gradient": Gradient, "dct": Cosines}
