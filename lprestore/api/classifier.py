"""`SparseClassifier`: an estimator that follows scikit-learn's conventions without needing it."""

import inspect
import sys
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lprestore.api.configure import Config, configure
from lprestore.classification.checks import sample_array
from lprestore.classification.model import Explanation, Model
from lprestore.core.arrays import Array, real_array
from lprestore.core.errors import InputError, SettingError, suggest
from lprestore.settings.classify import ClassifierSettings, ClassifySettings
from lprestore.settings.schema import declared

Codebook = ArrayLike | str | PathLike[str] | None


class _Default(str):
    """A parameter that was not given, and so yields to the config. It stays one when cloned or pickled."""


_AUTO, _SRC, _PIXELS, _ADMM, _GISA = map(_Default, ("auto", "src", "pixels", "admm", "gisa"))


class SparseClassifier:
    """Writes each sample as a sparse mix of training samples, and picks the class that explains it best.

    `method` is "src" for clean data, "robust-src" for corrupted or occluded pictures, or "riasr" for
    histograms. The other parameters are the flags of `lprestore classify`; `codebook` may be an array.
    X is (samples, features), or pictures as (samples, rows, columns). After `fit`, `settings_` holds the
    settings in force, with the automatic exponents and weights filled in.

    >>> X, y = [[1, 0, 0], [2, 1, 0], [0, 0, 1], [0, 1, 3]], ["a", "a", "b", "b"]
    >>> SparseClassifier().fit(X, y).predict([[0, 1, 9], [5, 1, 0]]).tolist()
    ['b', 'a']
    """

    def __init__(
        self,
        method: str = _SRC,
        *,
        p: float | str = _AUTO,
        q: float | str = _AUTO,
        lam: float | str = _AUTO,
        dims: int | str | None = _AUTO,
        features: str = _PIXELS,
        cells: int | str = _AUTO,
        sqrt: bool | None = None,
        codebook: Codebook = None,
        kappa: float | str = _AUTO,
        riasr_solver: str = _ADMM,
        solver: str = _GISA,
        iterations: int | str = _AUTO,
        threads: int | str = _AUTO,
        config: Config = None,
    ) -> None:
        self.method = method
        self.p = p
        self.q = q
        self.lam = lam
        self.dims = dims
        self.features = features
        self.cells = cells
        self.sqrt = sqrt
        self.codebook = codebook
        self.kappa = kappa
        self.riasr_solver = riasr_solver
        self.solver = solver
        self.iterations = iterations
        self.threads = threads
        self.config = config

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        given = {name: value for name, value in self._given().items() if name in declared(ClassifierSettings)}
        # The command's schema, so that its reports serve as configs here too.
        settings = configure(ClassifySettings, self.config, given)
        samples = sample_array(X)
        codebook = settings["codebook"] if self.codebook is None else self.codebook
        self._model = Model(samples, _label_array(y, len(samples)), settings, load_codebook(codebook))
        self.classes_, self.n_features_in_ = self._model.classes, samples[0].size
        self.settings_ = {
            name: settings.get(name) for name in declared(ClassifierSettings)
        } | self._model.chosen
        return self

    def predict(self, X: ArrayLike) -> Array:
        return self._fitted().classify(sample_array(X)).labels

    def decision_function(self, X: ArrayLike) -> Array:
        """Minus each class's residual. With two classes, one score, which is positive for the second."""
        residuals = self._fitted().classify(sample_array(X)).residuals
        return residuals[:, 0] - residuals[:, 1] if residuals.shape[1] == 2 else -residuals

    def explain(self, X: ArrayLike) -> Explanation:
        """`.labels`, `.residuals`, `.margins`, `.energies`, `.codes` and, for robust-src, `.cleaned`."""
        return self._fitted().classify(sample_array(X), codes=True, cleaned=True)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The share of correct labels."""
        predicted = self.predict(X)
        weights = None if sample_weight is None else real_array(sample_weight, "sample_weight")
        return float(np.average(predicted == _label_array(y, len(predicted)), weights=weights))

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: object) -> Self:
        known = self.get_params()
        if unknown := [name for name in params if name not in known]:
            raise SettingError(f"unknown parameter {unknown[0]!r}; {suggest(unknown[0], known)}")
        vars(self).update(params)
        return self

    def __repr__(self) -> str:
        shown = (
            f"{name}={f'<array {value.shape}>' if isinstance(value, np.ndarray) else repr(value)}"
            for name, value in self._given().items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, InputTags, Tags, TargetTags

        return Tags(
            estimator_type="classifier",
            target_tags=TargetTags(required=True),
            classifier_tags=ClassifierTags(poor_score=True),  # on its checks' blobs in a plane
            input_tags=InputTags(three_d_array=True, sparse=True),
        )

    def _given(self) -> dict[str, object]:
        params = self.get_params().items()
        return {
            name: value for name, value in params if value is not None and not isinstance(value, _Default)
        }

    def _fitted(self) -> Model:
        if not hasattr(self, "_model"):
            # Callers that have scikit-learn loaded expect its own error, which is a ValueError too.
            error = getattr(sys.modules.get("sklearn.exceptions"), "NotFittedError", InputError)
            raise error("this SparseClassifier is not fitted yet; call fit first")
        return self._model


def load_codebook(codebook: Codebook) -> Array | None:
    if not isinstance(codebook, str | PathLike):
        return None if codebook is None else real_array(codebook, "the codebook")
    from lprestore.files.dataset_io import read_codebook

    return read_codebook(codebook)


def _label_array(y: ArrayLike, count: int) -> Array:
    labels = np.asarray(y)
    if labels.shape not in ((count,), (count, 1)):
        raise InputError(f"y must hold one label for each of the {count} samples, not shape {labels.shape}")
    if labels.dtype.kind == "f" and not np.all(np.isfinite(labels) & (labels == np.round(labels))):
        raise InputError("y must hold class labels, not NaN or continuous values")
    if labels.dtype.kind == "O" and len({isinstance(label, str) for label in labels.flat}) > 1:
        raise InputError("y mixes text with numbers or missing labels; give every sample a label of one kind")
    return labels.ravel()
