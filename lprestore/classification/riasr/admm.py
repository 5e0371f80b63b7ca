"""RIASR by ADMM: a closed-form step for s and t, a few shrinkage steps for the flows, one for p.

Each sample is scaled so that its shrinkage threshold is 1, and leaves the batch once its cost stops falling.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from lprestore.classification.coding import shrinker
from lprestore.classification.riasr.problem import RiasrCoding
from lprestore.core.arrays import Array, Float32
from lprestore.core.compiler import compiled
from lprestore.shrinkage.shrinker import call_loop

_MOST_ITERATIONS = 2000
_CHECK_EVERY = 10
# A sample is done once the second half of its iterations gained less than this share of its cost.
_TOLERANCE = 0.006
_NEGLIGIBLE_COST = 2e-5
_FLOW_STEPS = 2
_RELAXATION = 1.6


class _Pace(NamedTuple):
    threshold: float
    pull: float
    least_checks: int


# Flows overshoot at first. Only a high threshold takes them back soon, and until then the cost swings.
_PLAIN, _WITH_FLOWS = _Pace(0.6, 4.0, 4), _Pace(3.0, 16.0, 16)


@dataclass
class _Rows:
    """The iteration's arrays, with a row for each open sample."""

    samples: Float32
    code_sums: Float32
    sample_codes: Float32
    """How s follows t."""
    sample_misfits: Float32
    """How t y - D s follows t."""
    codes: Float32
    code_dual: Float32
    spurious: Float32
    moved: Float32
    dual: Float32

    def only(self, kept: Array) -> "_Rows":
        return _Rows(*(getattr(self, field.name)[kept] for field in fields(self)))


class AdmmCoding(RiasrCoding):
    def steps(self) -> Iterator[float]:
        if not len(self.open):
            return
        self._prepare()
        rows, past_costs = self._first_rows(), []
        flows = np.zeros((len(self.edges.pairs), len(self.open)), np.float32)
        limit = self.iterations or _MOST_ITERATIONS
        for iteration in range(1, limit + 1):
            totals = self._advance(rows, flows)
            if iteration % _CHECK_EVERY == 0 or iteration == limit:
                self.offer(rows.codes, totals, rows.moved, self._flow_prices @ np.abs(flows))
                past_costs.append(self.costs.copy())
                if self.iterations is None and len(past_costs) >= self._pace.least_checks:
                    bound = (1 + _TOLERANCE) * self.costs + _NEGLIGIBLE_COST
                    kept = ((past_costs[len(past_costs) // 2 - 1] > bound) | np.isinf(bound))[self.open]
                    self.open, rows, flows = self.open[kept], rows.only(kept), flows.compress(kept, axis=1)
            yield max(iteration / limit, 1 - len(self.open) / len(self.samples))
            if not len(self.open):
                return

    def _prepare(self) -> None:
        dictionary = self.dictionary
        self._shrink = shrinker(self.solver, 1.0, 1.0)
        self._pace = _WITH_FLOWS if len(self.edges.pairs) else _PLAIN
        self._pull = self._pace.pull * max(dictionary.spacing, 0.01) * float(dictionary.lengths.mean()) ** 2
        # The cheapest way to change sum(s), which restores that constraint after a ridge regression.
        no_target = np.zeros((1, len(dictionary.energies)), np.float32)
        codes, coordinates = dictionary.ridge(no_target, np.ones_like(self.codes[:1]), self._pull)
        self._filler = codes / codes.sum(), dictionary.expand(coordinates) / codes.sum()
        # Each flow is stored in units of its own threshold.
        self._flow_units = (self.edges.step_sizes() * self.edges.prices).astype(np.float32)
        self._flow_gains = (1 / self.edges.prices).astype(np.float32)
        self._flow_prices = self._flow_units / self._flow_gains

    def _fit(self, targets: Float32, centres: Float32, sums: Float32 | float) -> tuple[Float32, Float32]:
        """s and D s of the ridge regression whose s has the given sums."""
        codes, coordinates = self.dictionary.ridge(self.dictionary.correlate(targets), centres, self._pull)
        lacking = sums - codes.sum(axis=1, keepdims=True)
        fits = self.dictionary.expand(coordinates)
        return codes + lacking * self._filler[0], fits + lacking * self._filler[1]

    def _first_rows(self) -> _Rows:
        samples, no_codes = self.samples[self.open], self.codes[self.open]
        sample_codes, sample_fits = self._fit(samples, no_codes, 0.0)
        zeros = map(np.zeros_like, (no_codes, no_codes, samples, samples, samples))
        sums = 1 / (self._pace.threshold * self.typical_misfits())
        return _Rows(samples, sums, sample_codes, samples - sample_fits, *zeros)

    def _advance(self, rows: _Rows, flows: Float32) -> Float32:
        """One iteration. Returns t."""
        explained = rows.spurious + rows.moved
        targets = rows.dual - explained
        codes, fits = self._fit(targets, rows.codes - rows.code_dual, rows.code_sums)
        totals = _dots(rows.samples, fits - targets) / _dots(rows.samples, rows.sample_misfits)
        codes += totals * rows.sample_codes
        rows.dual += _RELAXATION * (totals * rows.sample_misfits - fits) + (1 - _RELAXATION) * explained
        if len(flows):
            left = np.ascontiguousarray((rows.dual - rows.moved).T)
            edges = self.edges.pairs, self._flow_gains, self._flow_units
            for _ in range(_FLOW_STEPS):
                clipped = np.clip(left, -1, 1)
                scratch = np.empty((2, flows.shape[1]), np.float32)
                _step_flows(
                    flows, left, clipped, *edges, self._shrink.address, self._shrink.constants, scratch
                )
            rows.moved = rows.dual - left.T
            rows.dual -= rows.moved
        rows.dual -= self._shrink(rows.dual, out=rows.spurious)
        rows.code_dual += _RELAXATION * codes + (1 - _RELAXATION) * rows.codes
        rows.code_dual -= np.maximum(rows.code_dual, 0, out=rows.codes)
        return totals


def _dots(first: Float32, second: Float32) -> Float32:
    dots: Float32 = np.einsum("ij,ij->i", first, second)[:, None]
    return dots


@compiled
def _step_flows(
    flows: Array,
    left: Array,
    clipped: Array,
    pairs: Array,
    gains: Array,
    units: Array,
    address: int,
    constants: Array,
    scratch: Array,
) -> None:
    """A proximal gradient step on the flows, which keeps `left`, the misfit that they leave, up to date.

    Samples run along the rows here, so that the inner loops are vectorised.
    """
    count = flows.shape[1]
    trial, shrunk = scratch[0], scratch[1]
    for edge in range(len(pairs)):
        first, second, gain, unit = pairs[edge, 0], pairs[edge, 1], gains[edge], units[edge]
        for i in range(count):
            trial[i] = flows[edge, i] + gain * (clipped[first, i] - clipped[second, i])
        call_loop(address, trial, shrunk, constants)
        for i in range(count):
            trial[i] = unit * (shrunk[i] - flows[edge, i])
            flows[edge, i] = shrunk[i]
        for i in range(count):
            left[first, i] -= trial[i]
        for i in range(count):
            left[second, i] += trial[i]
