import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import Lasso
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, normalize
from sklearn.utils.estimator_checks import check_estimator

from benchmarks.cases.lit_objects import lit_squares
from benchmarks.cases.recognition import corrupt_pixels, split
from benchmarks.solvers.riasr_exact import codebook_weights, exact_cost
from lprestore import InputError, InputWarning, SparseClassifier
from lprestore.classification.features import lbp_histograms
from lprestore.shrinkage import SOLVERS

RANDOM = np.random.default_rng(0)
# The cat's nine squares: some of the other pictures' are blank, and so alike.
PICTURES, LABELS = (each[18 * 12 : 27 * 12] for each in lit_squares(12))
PARTS = split(PICTURES, LABELS, 8, 0)
HISTOGRAMS = RANDOM.dirichlet(np.full(40, 0.7), 34)
CODEBOOK = RANDOM.random((40, 3))


def fitted(method="src", **settings):
    return SparseClassifier(method, **settings).fit(PARTS.train, PARTS.train_labels)


@pytest.mark.parametrize(
    "settings",
    [
        {"p": 0.6, "dims": 30},
        {"method": "robust-src", "p": 0.5, "q": 1},
        *({"solver": solver, "p": 0.5} for solver in SOLVERS),
    ],
    ids=str,
)
def test_clean_pictures_are_recognised(settings):
    assert fitted(**settings).score(PARTS.test, PARTS.test_labels) > 0.9


@pytest.mark.parametrize(("method", "features"), [("riasr", "pixels"), ("src", "lbp"), ("riasr", "lbp")])
def test_histogram_methods_are_far_above_chance_under_changing_light(method, features):
    assert fitted(method, features=features).score(PARTS.test, PARTS.test_labels) > 0.6


def test_robust_src_survives_corruption_and_cleans_it():
    corrupted = corrupt_pixels(PARTS.test, 0.5, RANDOM)
    explained = fitted("robust-src").explain(corrupted)
    accuracy = np.mean(explained.labels == PARTS.test_labels)
    assert accuracy > max(0.9, fitted().score(corrupted, PARTS.test_labels))
    assert np.abs(explained.cleaned - PARTS.test).mean() < np.abs(corrupted - 1.0 * PARTS.test).mean() / 4


def test_src_at_p_1_is_the_lasso():
    train, test = normalize(RANDOM.standard_normal((30, 20))), normalize(RANDOM.standard_normal((3, 20)))
    ours = SparseClassifier(lam=0.05, iterations=2000).fit(train, np.arange(30) % 3).explain(test)
    lasso = Lasso(0.05 / (2 * 20), fit_intercept=False, tol=1e-10, max_iter=10**5).fit(train.T, test.T)
    assert np.allclose(ours.codes, lasso.coef_, atol=1e-3)


@pytest.mark.parametrize(("solver", "excess"), [("admm", 0.02), ("apg", 0.15)])
@pytest.mark.parametrize("transfer", [False, True])
def test_riasr_reaches_the_linear_programs_cost(solver, excess, transfer):
    train, test = HISTOGRAMS[:30], HISTOGRAMS[30:]
    settings = {"codebook": CODEBOOK, "kappa": 1} if transfer else {}
    classifier = SparseClassifier("riasr", riasr_solver=solver, **settings).fit(train, np.arange(30) % 3)
    least = [exact_cost(train, each, codebook_weights(CODEBOOK) if transfer else None) for each in test]
    ratios = classifier.explain(test).energies / least
    assert 0.999 < ratios.min() <= ratios.max() < 1 + excess


def test_lbp_counts_the_patterns_of_each_cell():
    flat, step = np.zeros((2, 10, 10))
    step[:, 5:] = 1
    counts = lbp_histograms(np.array([flat, step]), 2).reshape(2, 4, -1)
    assert [sorted(cell[cell > 0]) for cell in counts[0]] == [[16]] * 4
    assert [sorted(cell[cell > 0]) for cell in counts[1]] == [[16], [4, 12]] * 2


def test_it_works_in_a_pipeline_and_in_cross_validation():
    pipeline = make_pipeline(FunctionTransformer(np.log1p), SparseClassifier(p=0.6))
    assert cross_val_score(pipeline, PICTURES.reshape(len(PICTURES), -1), LABELS, cv=3).min() > 0.9


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("settings", [{}, {"method": "robust-src"}, {"p": 0.5, "sqrt": True}], ids=str)
def test_it_follows_scikit_learns_conventions(settings):
    checks = check_estimator(SparseClassifier(**settings), on_fail=None)
    assert {each["check_name"]: each["exception"] for each in checks if each["status"] == "failed"} == {}


@pytest.mark.parametrize("copy", [clone, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_parameter_beats_the_config_which_beats_the_default_even_in_a_copy(copy):
    def method(**given):
        classifier = copy(SparseClassifier(config={"method": "riasr"}, **given))
        return classifier.fit(HISTOGRAMS, np.arange(34) % 2).settings_["method"]

    assert (method(), method(method="src"), SparseClassifier().method) == ("riasr", "src", "src")


def test_an_all_zero_sample_gets_a_warning():
    with pytest.warns(InputWarning, match="all zero"):
        assert np.isfinite(fitted().explain(np.zeros((1, 32, 32))).residuals).all()


@pytest.mark.parametrize(
    ("method", "test", "cause"),
    [
        ("riasr", -1.0 * PARTS.test, "negative"),
        ("src", PARTS.test[:, :9], "features"),
        ("src", PARTS.test * np.nan, "NaN"),
    ],
)
def test_bad_samples_name_their_cause(method, test, cause):
    with pytest.raises(InputError, match=cause):
        fitted(method).predict(test)
