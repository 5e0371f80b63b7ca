"""Each column gets its right role, or a message says what is in doubt."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_breast_cancer, load_digits, load_iris, load_wine

from lprestore import InputError, InputWarning, SparseClassifier

FEATURES = ["width", "depth", "mass", "tilt"]
CENTRES = np.array([[9, 4, 2, 0.5], [7, 5, 1, 1], [8, 3, 3, 1.5]])
COUNT = np.arange(30)
SHUFFLED = np.random.RandomState(0).permutation(30)
SCATTERED = np.random.RandomState(0).choice(9000, 30, replace=False) + 1000


def flowers(seed, **more):
    random = np.random.RandomState(seed)
    classes = random.permutation(30) % 3
    values = (CENTRES[classes] + 0.05 * random.standard_normal((30, 4))).round(3)
    return pd.DataFrame(
        more | dict(zip(FEATURES, values.T, strict=True)) | {"kind": np.array([*"pqr"])[classes]}
    )


@pytest.fixture
def classify(lprestore_cli):
    def run(train, test, *flags, headers=(True, True)):
        for name, frame, header in zip(("train", "test"), (train, test), headers, strict=True):
            frame.to_csv(f"{name}.csv", index=False, header=header)
        outcome = lprestore_cli(
            "classify", "--train=train.csv", "--test=test.csv", "-o", "p.csv", "--report=r", *flags
        )
        if not outcome.code:
            outcome.entry = json.loads(Path("r").read_text())["results"][0]
            outcome.labels = pd.read_csv("p.csv")["label"].tolist()
        return outcome

    return run


@pytest.mark.parametrize(
    "header", ["sample_id", "PassengerId", "Sample No.", "ID_Probe", "Row #", "#", "specimen"]
)
@pytest.mark.parametrize("numbers", [COUNT + 1000, SCATTERED], ids=["counted", "scattered"])
def test_a_column_headed_as_an_identifier_names_the_samples(classify, header, numbers):
    run = classify(flowers(1, **{header: numbers}), flowers(2, **{header: numbers + 9000}))
    assert (run.err, run.entry["accuracy"]) == ("", 1)
    roles = {"label": ["kind"], "name": [header], "features": FEATURES}
    assert run.entry["columns"] == {"train": roles, "test": roles}
    assert f"label = kind; name = {header}; features = width, depth, mass, tilt" in run.out


@pytest.mark.parametrize("numbers", [COUNT, SHUFFLED + 500, COUNT % 10, 99 - COUNT, COUNT + COUNT // 8])
@pytest.mark.parametrize("headers", [(True, True), (False, False), (True, False), (False, True)])
def test_a_column_that_counts_is_left_out_with_a_warning(classify, numbers, headers):
    run = classify(flowers(1, pflanze=numbers), flowers(2, pflanze=numbers + 70)[:3], headers=headers)
    assert (run.entry["accuracy"], run.err.count("\n"), "seems to number" in run.err) == (1, 1, True)


@pytest.mark.parametrize("numbers", [SCATTERED, 20240101 + COUNT // 10])
def test_a_column_that_drowns_the_others_is_named_and_can_be_ignored(classify, numbers):
    tables = flowers(1, taken=numbers), flowers(2, taken=numbers)
    assert "train.csv: column 'taken' is so much larger" in classify(*tables).err
    run = classify(*tables, "--ignore-columns", "Taken", "--overwrite")
    assert (run.err, run.entry["accuracy"]) == ("", 1)


def test_a_guess_can_be_overruled(classify):
    run = classify(flowers(1, dose=COUNT), flowers(2, dose=COUNT), "--ignore-columns", "none")
    assert run.entry["columns"]["test"]["features"] == ["dose", *FEATURES]


def test_a_measured_index_stays_a_feature(classify):
    tables = (flowers(seed).rename(columns={"tilt": "refractive index", "mass": "lipid"}) for seed in (1, 2))
    assert len(classify(*tables).entry["columns"]["train"]["features"]) == 4


@pytest.mark.parametrize(
    ("order", "renamed", "said"),
    [
        (FEATURES[::-1], {"width": " WIDTH", "kind": "sort"}, ""),
        (FEATURES[::-1], {"width": "width_cm"}, "'width_cm' for the training column(s) 'width'"),
        (FEATURES, {"width": "w", "mass": "m"}, "'w', 'm' for the training column(s) 'width', 'mass'"),
        (["extra", *FEATURES[::-1]], {}, "lacks the column(s) 'extra'"),
        (["serial", *FEATURES], {}, ""),
    ],
)
def test_test_columns_are_found_by_name(classify, order, renamed, said):
    test = flowers(2, extra=0.5, serial=SCATTERED)[["kind", *order]].rename(columns=renamed)
    run = classify(flowers(1), test)
    assert (run.entry["accuracy"], said in run.err, bool(run.err)) == (1, True, bool(said))


@pytest.mark.parametrize(
    ("order", "renamed"), [(FEATURES[::-1], {"width": "w", "mass": "m"}), (["serial", *FEATURES[1:]], {})]
)
def test_columns_that_cannot_be_matched_are_refused_by_name(classify, order, renamed):
    run = classify(flowers(1), flowers(2, serial=SCATTERED)[order].rename(columns=renamed))
    assert (run.code, "test.csv: the test samples lack the column(s) 'width'" in run.err) == (1, True)


def test_unheaded_columns_in_another_order_are_noticed(classify):
    run = classify(flowers(1), flowers(2)[FEATURES[::-1]], headers=(False, False))
    assert "outside the training data's range" in run.err


@pytest.mark.parametrize("headers", [(True, True), (False, False)])
@pytest.mark.parametrize("labelled", [True, False])
def test_numbered_classes_in_a_stated_column(classify, headers, labelled):
    train, test = (flowers(seed) for seed in (1, 2))
    for frame in train, test:
        frame.insert(2, "grade", frame.pop("kind").map("pqr".index))
    run = classify(
        train, test if labelled else test.drop(columns="grade"), "--label-column=3", headers=headers
    )
    assert (run.err, run.labels, "accuracy" in run.entry) == ("", test["grade"].tolist(), labelled)


@pytest.mark.parametrize(
    ("more", "flags", "said"),
    [
        ({"target": SHUFFLED % 3}, ["--label-column=kind"], "'target' is headed as labels are"),
        ({"colour": "red"}, ["--label-column=kind"], "'colour' hold words"),
        ({"outcome": SHUFFLED % 2}, [], "taking 'kind' for the labels, not 'outcome'"),
    ],
)
def test_other_doubts_are_voiced(classify, more, flags, said):
    assert said in classify(flowers(1).assign(**more), flowers(2).assign(**more), *flags).err


@pytest.mark.parametrize("wavelengths", [range(400, 450, 10), np.geomspace(900, 400, 12).round(1)])
def test_a_header_of_numbers_is_no_sample(classify, wavelengths):
    spectra = pd.DataFrame(np.random.RandomState(0).rand(8, len(wavelengths)), columns=wavelengths)
    spectra["mineral"] = [*"pq"] * 4
    assert classify(spectra, spectra).entry["training_samples"] == 8


def test_samples_hidden_by_a_hash_are_mentioned(classify):
    named = flowers(1, name=["a", "#2", *map(str, range(28))])
    assert "1 row(s) start with #, such as line 3" in classify(named, flowers(2)).err


@pytest.mark.parametrize("load", [load_iris, load_wine, load_breast_cancer, load_digits])
def test_ordinary_data_sets_raise_no_doubt(classify, load):
    frame = load(as_frame=True).frame[:300]
    run = classify(frame[::2], frame[1::2])
    assert (run.err, len(run.entry["columns"]["test"]["features"])) == ("", frame.shape[1] - 1)


def test_python_finds_a_data_frames_columns_by_name():
    train, test = flowers(1), flowers(2)
    classifier = SparseClassifier().fit(train[FEATURES], train["kind"])
    assert list(classifier.feature_names_in_) == FEATURES
    with warnings.catch_warnings(action="error"):
        assert classifier.score(test[FEATURES[::-1]], test["kind"]) == 1
        assert classifier.score(100 * test[FEATURES].to_numpy(), test["kind"]) == 1
    with pytest.warns(InputWarning, match="'w' for the training column.* 'width'"):
        assert classifier.score(test[FEATURES[::-1]].rename(columns={"width": "w"}), test["kind"]) == 1
    with pytest.warns(InputWarning, match="same order"):
        classifier.predict(test[FEATURES[::-1]].to_numpy())
    with pytest.raises(InputError, match=r"lack the column.* 'tilt'"):
        classifier.predict(test[FEATURES[:3]])
    with pytest.raises(InputError, match="'kind' of X holds text"):
        classifier.predict(test)


@pytest.mark.parametrize(("form", "named"), [(pd.DataFrame, "column 'n'"), (np.array, "column 1")])
@pytest.mark.parametrize("numbers", [COUNT + 1000, SCATTERED])
def test_python_warns_of_sample_numbers(form, named, numbers):
    train = flowers(1, n=numbers)
    with pytest.warns(InputWarning, match=named):
        SparseClassifier().fit(form(train.drop(columns="kind")), train["kind"])
