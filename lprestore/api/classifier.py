"""`SparseClassifier`: an estimator that follows scikit-learn's conventions without needing it."""

import inspect
from collections.abc import Callable
from functools import wraps
from os import PathLike
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from lprestore.classification.columns import matching_columns
from lprestore.classification.estimator_input import headers_of, label_array, sample_array, scikit_learns
from lprestore.classification.model import Explanation, Model
from lprestore.core.arrays import Array, real_array
from lprestore.core.errors import InputError, SettingError, suggest
from lprestore.pipeline.configure import Config, configure
from lprestore.settings.classify import ClassifierSettings, ClassifySettings
from lprestore.settings.schema import declared

Codebook = ArrayLike | str | PathLike[str] | None
Init = TypeVar("Init", bound=Callable[..., None])


class _Default(str):
    """A parameter that was not given, and so yields to the config. It stays one when cloned or pickled."""


def _marks_defaults(init: Init) -> Init:
    signature = inspect.signature(init)

    @wraps(init)
    def marking(*arguments: object, **keywords: object) -> None:
        given = signature.bind(*arguments, **keywords).arguments
        omitted = [each for each in signature.parameters.values() if each.name not in given]
        marked = {each.name: _Default(each.default) for each in omitted if isinstance(each.default, str)}
        init(**given, **marked)

    return cast(Init, marking)


class SparseClassifier:
    """Writes each sample as a sparse mix of training samples, and picks the class that explains it best.

    X is (samples, features), or pictures as (samples, rows, columns). Every column is a feature, and those
    of a data frame are found by name. After `fit`, `feature_names_in_` holds those names, and `settings_`
    the settings in force, with the automatic exponents and weights filled in.

    Parameters
    ----------
    method
        "src" for clean data, "robust-src" for corrupted or occluded pictures, or "riasr" for histograms.
    p, q, lam
        The exponents of the penalties on the code and on the errors, and the weight of the code's penalty.
    dims, features, cells, sqrt, codebook, kappa, riasr_solver, solver, iterations, threads, config
        As the flags of `lprestore classify`. `codebook` may also be an array.

    Examples
    --------
    >>> X, y = [[1, 0, 0], [2, 1, 0], [0, 0, 1], [0, 1, 3]], ["a", "a", "b", "b"]
    >>> SparseClassifier().fit(X, y).predict([[0, 1, 9], [5, 1, 0]]).tolist()
    ['b', 'a']
    """

    @_marks_defaults
    def __init__(
        self,
        method: str = "src",
        *,
        p: float | str = "auto",
        q: float | str = "auto",
        lam: float | str = "auto",
        dims: int | str | None = "auto",
        features: str = "pixels",
        cells: int | str = "auto",
        sqrt: bool | None = None,
        codebook: Codebook = None,
        kappa: float | str = "auto",
        riasr_solver: str = "admm",
        solver: str = "gisa",
        iterations: int | str = "auto",
        threads: int | str = "auto",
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
        labels, headers = label_array(y, len(samples)), headers_of(X)
        self._model = Model(samples, labels, settings, load_codebook(codebook), headers=headers)
        vars(self).pop("feature_names_in_", None)
        if headers:
            self.feature_names_in_ = np.array(headers, object)
        self.classes_, self.n_features_in_ = self._model.classes, samples[0].size
        in_force = {name: settings.get(name) for name in declared(ClassifierSettings)}
        self.settings_ = in_force | self._model.chosen
        return self

    def predict(self, X: ArrayLike) -> Array:
        return self._fitted().classify(self._samples(X)).labels

    def decision_function(self, X: ArrayLike) -> Array:
        """Minus each class's residual. With two classes, one score, which is positive for the second."""
        residuals = self._fitted().classify(self._samples(X)).residuals
        return residuals[:, 0] - residuals[:, 1] if residuals.shape[1] == 2 else -residuals

    def explain(self, X: ArrayLike) -> Explanation:
        """`.labels`, `.residuals`, `.margins`, `.energies`, `.codes` and, for robust-src, `.cleaned`."""
        return self._fitted().classify(self._samples(X), codes=True, cleaned=True)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The share of correct labels."""
        predicted = self.predict(X)
        weights = None if sample_weight is None else real_array(sample_weight, "sample_weight")
        return float(np.average(predicted == label_array(y, len(predicted)), weights=weights))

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

        positive_only = self.method == "riasr" or self.sqrt is True
        return Tags(
            estimator_type="classifier",
            target_tags=TargetTags(required=True),
            classifier_tags=ClassifierTags(poor_score=True),  # on its checks' blobs in a plane
            input_tags=InputTags(three_d_array=True, sparse=True, positive_only=positive_only),
        )

    def _given(self) -> dict[str, object]:
        params = self.get_params().items()
        return {name: each for name, each in params if each is not None and not isinstance(each, _Default)}

    def _samples(self, X: ArrayLike) -> Array:
        model, samples, headers = self._fitted(), sample_array(X), headers_of(X)
        if headers and model.headers:
            return samples[:, matching_columns(model.headers, headers)]
        if samples[0].size != self.n_features_in_:
            raise InputError(
                f"X has {samples[0].size} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input"
            )
        return samples

    def _fitted(self) -> Model:
        if not hasattr(self, "_model"):
            error = scikit_learns("NotFittedError", InputError)
            raise error("this SparseClassifier is not fitted yet; call fit first")
        return self._model


def load_codebook(codebook: Codebook) -> Array | None:
    if not isinstance(codebook, str | PathLike):
        return None if codebook is None else real_array(codebook, "the codebook")
    from lprestore.files.datasets.dataset_io import read_codebook

    return read_codebook(codebook)
