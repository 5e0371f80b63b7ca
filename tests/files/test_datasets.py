import numpy as np
import pytest
from PIL import Image
from scipy.io import savemat

from lprestore import InputError, InputWarning
from lprestore.files.datasets.dataset_io import read_dataset
from lprestore.settings.classify import ClassifySettings
from lprestore.settings.schema import complete

SETTINGS = complete(ClassifySettings)
SAMPLES = np.array([[1.5, 0, 2.25], [3, 1.5, 0], [0.5, 4, 1], [2, 2, 7.5]])
LABELS = ["café", "tea", "café", "tea"]
ROWS = "café,1.5,0,2.25\ntea,3,1.5,0\ncafé,0.5,4,1\ntea,2,2,7.5\n"
CLEAN = "label,a,b,c\n" + ROWS
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN.encode(),
    "no header": ROWS.encode(),
    "BOM and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows-1252 and decimal commas": EUROPEAN.encode("cp1252"),
    "a separator line": f"sep=;\n{EUROPEAN}".encode(),
    "a title and empty rows": f"My data,,,\n,,,\n{CLEAN},,,\n\n".encode(),
    "upper case and spaces": ("LABEL, A, B, C\n" + ROWS.replace(",", ", ")).encode(),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()).encode(),
    "an empty column": CLEAN.replace(",", ",,", 1).replace("é,", "é,,").replace("tea,", "tea,,").encode(),
    "accents as macOS writes them": CLEAN.replace("é", "e\N{COMBINING ACUTE ACCENT}").encode(),
    "a pandas index": "".join(
        f"{n - 1 if n else ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())
    ).encode(),
    "labels last": "".join(
        ",".join(np.roll(line.split(","), -1)) + "\n" for line in CLEAN.splitlines()
    ).encode(),
}


def test_a_guess_at_the_encoding_is_admitted(tmp_path):
    (tmp_path / "t.csv").write_text(CLEAN.replace("café", "чай"), "cp1251")
    with pytest.warns(InputWarning, match="save it as UTF-8"):
        read_dataset(tmp_path / "t.csv", SETTINGS)


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    dataset = read_dataset(tmp_path / "t.csv", SETTINGS)
    assert np.array_equal(dataset.samples, SAMPLES)
    assert list(dataset.labels) == LABELS


def test_test_data_may_lack_labels_and_reorder_its_columns(tmp_path):
    (tmp_path / "train.csv").write_text(CLEAN, "utf-8")
    (tmp_path / "test.csv").write_text("c,a,b\n3,1,2\n")
    test = read_dataset(tmp_path / "test.csv", SETTINGS, read_dataset(tmp_path / "train.csv", SETTINGS))
    assert test.samples.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("1.5,0\n", ",0\n"), "line 3, column 3: the value is missing"),
        (CLEAN.replace("0.5", "O.5"), "line 4, column 2"),
        ("1,0.5,1\n1,0.7,2\n2,0.1,2\n", "--label-column"),
        ("", "empty|no numbers"),
    ],
)
def test_a_bad_or_ambiguous_table_names_the_cause(tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=f"t.csv.*({cause})"):
        read_dataset(tmp_path / "t.csv", SETTINGS)


def test_arrays_read_from_npz_and_mat(tmp_path):
    np.savez(tmp_path / "d.npz", X_train=SAMPLES, y_train=[1, 2, 1, 2], X_test=SAMPLES[:2])
    savemat(tmp_path / "d.mat", {"fea": SAMPLES.T, "gnd": [[1.0], [2], [1], [2]]})
    for name in "d.mat", "d.npz":
        training = read_dataset(tmp_path / name, SETTINGS)
        assert np.array_equal(training.samples, SAMPLES)
        assert list(training.labels) == ["1", "2", "1", "2"]
    assert len(read_dataset(tmp_path / "d.npz", SETTINGS, training).samples) == 2


def test_a_folder_copes_with_mixed_sizes_strays_and_an_empty_class(tmp_path):
    for name, size in [("a/1.png", (8, 6)), ("a/2.PNG", (8, 6)), ("b/1.jpg", (16, 12))]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        Image.new("L", size, 51).save(tmp_path / name)
    (tmp_path / "empty").mkdir()
    (tmp_path / "a/notes.txt").write_text("hello")
    with pytest.warns(InputWarning) as caught:
        dataset = read_dataset(tmp_path, SETTINGS)
    said = " ".join(str(each.message) for each in caught)
    assert all(word in said for word in ("empty", "notes.txt", "resized"))
    assert list(dataset.labels) == ["a", "a", "b"]
    assert np.allclose(dataset.samples, np.full((3, 6, 8), 0.2))
