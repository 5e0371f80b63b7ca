import io
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from lprestore import InputError
from lprestore.files import limits
from lprestore.files.arrays import read_array, read_arrays

SAVERS = {
    "a.npz": lambda path, **arrays: np.savez_compressed(path, **arrays),
    "a.mat": lambda path, **arrays: scipy.io.savemat(path, arrays, do_compression=True),
}


@pytest.mark.parametrize("name", SAVERS)
def test_an_archive_that_unpacks_far_past_its_size_is_refused(tmp_path, monkeypatch, name):
    SAVERS[name](tmp_path / name, zeros=np.zeros((1000, 1000)))
    assert read_array(tmp_path / name).shape == (1000, 1000)
    with pytest.raises(InputError, match="past the limit of 1 MiB"):
        read_arrays(tmp_path / name, max_bytes=2**20)
    monkeypatch.setattr(limits, "FREELY_PACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 200 times its size"):
        read_arrays(tmp_path / name)


@pytest.mark.parametrize(("side", "cause"), [(100_000, "limit of 4 GiB"), (10_000, "cut short")])
def test_a_member_s_header_is_not_believed(tmp_path, side, cause):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (side, side)}
    )
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("a.npy", header.getvalue())
    with pytest.raises(InputError, match=cause):
        read_arrays(tmp_path / "a.npz")


def test_pickles_are_never_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", a=np.array([{}], object))
    with pytest.raises(InputError, match="pickled"):
        read_arrays(tmp_path / "a.npz")


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("kept", [0, 20, 140, 900])
def test_a_truncated_archive_is_named(tmp_path, name, kept):
    SAVERS[name](path := tmp_path / name, values=np.random.default_rng(0).random((20, 20)))
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=f"{name}: "):
        read_arrays(path)


def test_matlab_s_sparse_arrays_and_lists_of_names(tmp_path):
    names = np.array(["ant", "bee"], object)
    scipy.io.savemat(tmp_path / "a.mat", {"matrix": scipy.sparse.eye(2, 3), "names": names})
    found = read_arrays(tmp_path / "a.mat")
    assert np.array_equal(found["matrix"], np.eye(2, 3))
    assert found["names"].ravel().tolist() == ["ant", "bee"]
