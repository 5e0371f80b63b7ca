"""A trained classifier, which codes samples in batches of bounded memory."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lprestore.classification import features
from lprestore.classification.coding import Dictionary, leading_directions
from lprestore.classification.columns import Headers, Ranges, warn_of_stray_columns
from lprestore.classification.features import Names
from lprestore.classification.methods import check_settings, choose_coding, given
from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.errors import InputError, warn
from lprestore.core.iteration import Progress, Watch, iterate
from lprestore.core.threads import blas_limit, in_parallel, thread_limit
from lprestore.settings.classify import ClassifierSettings

# Batches do not depend on the number of threads, so neither do the results.
_BATCH_ROWS = 128
_BATCH_VALUES = 1 << 21
# A product's rounding depends on its shape. With a dictionary up to this size a full batch costs next to
# nothing, so a short one is filled up, and a sample's figures do not depend on which others come with it.
_FILLED_DICTIONARY_VALUES = 1 << 12


@dataclass(frozen=True)
class Explanation:
    """How samples were classified. Every array has an entry for each sample."""

    labels: Array
    residuals: Array
    """A column for each class: the share of the sample that it leaves unexplained."""
    margins: Array
    """How much more the second best class leaves. Zero where no training sample was of any use."""
    energies: Array
    codes: Array | None
    """A column for each training sample, in the order given. Both were normalised first."""
    cleaned: Array | None
    """robust-src: the features without their errors, in their own units; pixels in the pictures' shape."""


class Model:
    headers: Headers = ()
    _ranges: Ranges | None = None

    def __init__(
        self,
        samples: Array,
        labels: Array,
        settings: ClassifierSettings,
        codebook: Array | None = None,
        names: Names = None,
        headers: Headers = (),
    ) -> None:
        check_settings(settings, codebook is not None)
        features.check_values(samples, settings, names)
        self.settings, self.shape, self._sample_count = settings, samples.shape[1:], len(samples)
        self._takes_lbp = settings["features"] == "lbp" and samples.ndim > 2
        self.classes, members = np.unique(labels, return_inverse=True)
        if len(self.classes) < 2:
            raise InputError("the training set has only one class; at least two are needed")
        self.headers = headers
        if samples.ndim == 2:
            warn_of_stray_columns(samples, labels, headers)
            self._ranges = Ranges(samples)
        with blas_limit(1):
            self._projection: Float32 | None = None
            batches = _batches(len(samples), samples[0].size)
            rows = np.concatenate([self._rows(samples[part])[0] for part in batches])
            rank = given(settings["dims"], rows.shape[1])
            if settings["method"] == "src" and rank < rows.shape[1] and rows.any():
                # Not centred: the mean holds most of a face, and without it accuracy falls by three points.
                self._projection = leading_directions(rows, rank)[1]
                rows = self._projected(rows)
            self._order = self._usable_by_class(rows, members, names)
            self.dictionary = Dictionary(rows[self._order], np.bincount(members[self._order]), rank)
            self._start_coding, self.chosen = choose_coding(settings, self.dictionary, codebook)

    def classify(
        self,
        samples: Array,
        *,
        codes: bool = False,
        cleaned: bool = False,
        names: Names = None,
        progress: Progress | None = None,
    ) -> Explanation:
        """`codes` and `cleaned` are as large as the data, so they are kept only on request."""
        self._check_shape(samples)
        features.check_values(samples, self.settings, names)
        if self._ranges and samples.ndim == 2:
            self._ranges.warn_if_outside(samples, self.headers)
        count, width = len(samples), self.dictionary.atoms.shape[1]
        residuals, energies = np.empty((count, len(self.classes))), np.empty(count)
        all_codes = np.zeros((count, self._sample_count), np.float32) if codes else None
        can_clean = self.settings["method"] == "robust-src"
        all_cleaned = np.empty((count, width)) if cleaned and can_clean else None
        batches = _batches(count, max(samples[0].size, width, len(self._order)))
        shares = {batch.start: 0.0 for batch in batches}
        fills = self.dictionary.atoms.size <= _FILLED_DICTIONARY_VALUES

        def advance(start: int, share: float) -> None:
            shares[start] = share
            if progress:
                progress(sum(shares.values()) / len(shares))

        def solve(batch: slice) -> None:
            rows, norms = self._rows(samples[batch])
            own = slice(len(rows))
            if fills:
                rows = np.resize(rows, (batch.stop - batch.start, rows.shape[1]))
            coding = self._start_coding(self._projected(rows))
            iterate(coding, Watch(partial(advance, batch.start)))
            residuals[batch], energies[batch] = coding.class_residuals()[own], coding.energies()[own]
            if all_codes is not None:
                all_codes[batch, self._order] = coding.codes[own]
            if all_cleaned is not None:
                values = coding.cleaned()[own] * norms
                all_cleaned[batch] = np.maximum(values, 0) ** 2 if self.settings["sqrt"] else values
            advance(batch.start, 1)

        with thread_limit(self.settings["threads"]), blas_limit(1):
            in_parallel(solve, batches)
        if (undecided := (residuals == 1).all(axis=1)).any():
            warn(f"no class explains {features.listed(undecided, names)}: all zero, or lambda is too high")
        if all_cleaned is not None and not self._takes_lbp:
            all_cleaned = np.asarray(np.reshape(all_cleaned, samples.shape))
        best_two = np.partition(residuals, 1, axis=1)
        labels, margins = self.classes[residuals.argmin(axis=1)], best_two[:, 1] - best_two[:, 0]
        return Explanation(labels, residuals, margins, energies, all_codes, all_cleaned)

    def _check_shape(self, samples: Array) -> None:
        shape = samples.shape[1:]
        flattened = not self._takes_lbp and 1 in (len(shape), len(self.shape))
        if shape != self.shape and not (flattened and np.prod(shape) == np.prod(self.shape)):
            found, wanted = (" x ".join(map(str, each)) for each in (shape, self.shape))
            raise InputError(f"the samples have {found} features, but the training samples have {wanted}")

    def _rows(self, samples: Array) -> tuple[Float32, Float64]:
        """The samples' normalised features, and their norms."""
        if self._takes_lbp:
            cells = given(self.settings["cells"], features.automatic_cells(self.shape))
            samples = features.lbp_histograms(samples, cells)
        rows = samples.reshape(len(samples), -1)
        if self.settings["sqrt"]:
            rows = np.sqrt(rows, dtype=np.float64)
        rows, norms = features.normalised(rows, 1 if self.settings["method"] == "riasr" else 2)
        return rows.astype(np.float32), norms

    def _projected(self, rows: Float32) -> Float32:
        if self._projection is None:
            return rows
        return features.normalised(rows @ self._projection.T, 2)[0].astype(np.float32)

    def _usable_by_class(self, rows: Array, members: Array, names: Names) -> Array:
        """The indices of the training samples that are not all zero, class by class."""
        blank = np.asarray(~rows.any(axis=1))
        if len(lost := np.setdiff1d(members, members[~blank])):
            raise InputError(f"every training sample of class {self.classes[lost[0]]} is all zero")
        if blank.any():
            warn(f"all zero, so left out of the training set: {features.listed(blank, names)}")
        order = np.argsort(members, kind="stable")
        return order[~blank[order]]


def _batches(count: int, width: int) -> list[slice]:
    step = min(max(_BATCH_VALUES // width, 1), _BATCH_ROWS)
    return [slice(start, start + step) for start in range(0, count, step)]
