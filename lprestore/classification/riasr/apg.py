"""RIASR by the paper's accelerated proximal gradient method (its Algorithm 2), corrected.

    minimise   |D s + A f + B p - y|^2 / 2 + mu (kappa sum W_e |f_e| + |p|_1),   s >= 0,  B = I - y 1'

Unlike the printed algorithm, it steps against the gradient, counts B'B p once, takes its step sizes from the
norms of the three blocks, and stops lowering mu while the steps still move.
"""

from collections.abc import Iterator

import numpy as np

from lprestore.classification.coding import schedule, shrinker
from lprestore.classification.riasr.problem import RiasrCoding
from lprestore.core.arrays import Array

_ITERATIONS = 1000
_CHECK_EVERY = 50
_LAST_MU = 0.02
_BLOCKS = 3


class ApgCoding(RiasrCoding):
    def steps(self) -> Iterator[float]:
        from scipy import sparse

        samples, atoms, pairs = self.samples[self.open], self.dictionary.atoms, self.edges.pairs
        count, bins = samples.shape
        signs, starts = np.tile(np.array([1, -1], np.float32), len(pairs)), 2 * np.arange(len(pairs) + 1)
        incidence = sparse.csr_array((signs, pairs.ravel(), starts), shape=(len(pairs), bins))
        prices = self.edges.prices.astype(np.float32)
        code_step = 1 / (_BLOCKS * self.dictionary.energies[0])
        flow_steps = self.edges.step_sizes().astype(np.float32) / _BLOCKS
        # B is a projection, of norm |y| |1|.
        count_steps = 1 / (_BLOCKS * bins * np.sum(samples**2, axis=1, keepdims=True))
        first_mu, soft = self.typical_misfits(), shrinker(self.solver, 1.0, 1.0)

        def descend(start: Array, gradient: Array, step: Array, weight: Array) -> Array:
            return np.asarray(step * weight * soft((start / step - gradient) / weight))

        current = ahead = [np.zeros((count, size), np.float32) for size in (len(atoms), len(pairs), bins)]
        momentum = 1.0
        for index, (done, share) in enumerate(schedule(1, _LAST_MU, self.iterations or _ITERATIONS), 1):
            (codes, flows, spurious), mu = ahead, share * first_mu
            misfits = codes @ atoms + flows @ incidence + spurious - _totals(spurious) * samples
            along_sample = np.sum(misfits * samples, axis=1, keepdims=True)
            following = [
                np.maximum(codes - code_step * (misfits @ atoms.T), 0),
                descend(flows, misfits @ incidence.T, flow_steps, mu * prices),
                descend(spurious, misfits - along_sample, count_steps, mu),
            ]
            previous, momentum = momentum, (1 + (1 + 4 * momentum**2) ** 0.5) / 2
            inertia = (previous - 1) / momentum
            ahead = [new + inertia * (new - old) for new, old in zip(following, current, strict=True)]
            codes, flows, spurious = current = following
            if index % _CHECK_EVERY == 0 or done == 1:
                self.offer(codes, _totals(spurious), flows @ incidence, np.abs(flows) @ prices)
            yield done


def _totals(spurious: Array) -> Array:
    return np.asarray(1 + spurious.sum(axis=1, keepdims=True))
