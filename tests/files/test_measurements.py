import contextlib
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from lprestore import InputError, cs_sample
from lprestore.files.measurements.measurement_file import write_measurements
from lprestore.pipeline.sensing_inputs import Details, load_input

# Version 1, entry by entry, as docs/sensing.md states it. Every later release must read this.
VERSION_1 = {
    "format": "lprestore-measurements",
    "version": 1,
    "values": np.arange(12.0).reshape(1, 2, 2, 3),
    "matrix": np.eye(3, 4),
    "block": (2, 2),
    "shape": (3, 4),
    "dtype": "uint8",
    "scale": 255.0,
    "noise": 0.01,
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("measurements") / "m.npz"


def read_measurements(path):
    return load_input(path, "auto", Details()).slices.prepare(0)


def packed(**changes):
    file = io.BytesIO()
    np.savez(file, **{name: value for name, value in (VERSION_1 | changes).items() if value is not None})
    return file.getvalue()


def test_version_1_opens_whole(path):
    path.write_bytes(packed())
    taken = read_measurements(path)
    assert all(np.array_equal(getattr(taken, name), VERSION_1[name]) for name in list(VERSION_1)[2:6])
    assert (taken.dtype, taken.scale, taken.noise) == (np.uint8, 255, 0.01)


def test_a_file_keeps_its_name_and_holds_no_pickle(tmp_path):
    write_measurements(tmp_path / "m.cs", cs_sample(np.ones((9, 9)), 0.5, 4))
    with np.load(tmp_path / "m.cs", allow_pickle=False) as stored:
        assert {name: stored[name] for name in stored}.keys() == VERSION_1.keys()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 3}, "upgrade"),
        ({"version": 2}, "lacks domain"),
        ({"version": 2, "domain": "radon"}, "upgrade"),
        ({"matrix": None}, "lacks matrix"),
        ({"format": None}, "--matrix and --shape"),
        ({"block": (3, 3)}, "do not fit"),
        ({"shape": (30, 4)}, "shape"),
        ({"shape": (100_000, 100_000)}, "limit"),
        ({"values": np.full((1, 2, 2, 3), np.nan)}, "NaN"),
        ({"dtype": "object"}, "dtype"),
        ({"noise": -1}, "noise"),
    ],
    ids=str,
)
def test_an_inconsistent_file_names_its_cause(path, changes, cause):
    path.write_bytes(packed(**changes))
    with pytest.raises(InputError, match=f"m.npz.*{cause}"):
        read_measurements(path)


@given(
    st.sampled_from(list(VERSION_1)[1:]),
    arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0)),
)
def test_any_entry_gives_measurements_or_our_error(path, name, value):
    path.write_bytes(packed(**{name: value}))
    with contextlib.suppress(InputError):
        assert read_measurements(path).values.ndim == 4


@given(st.integers(0, len(packed())), st.binary(max_size=4), st.booleans())
def test_any_damage_gives_measurements_or_our_error(path, place, junk, truncated):
    whole = packed()
    path.write_bytes(whole[:place] + junk + (b"" if truncated else whole[place + len(junk) :]))
    with contextlib.suppress(InputError):
        assert np.array_equal(read_measurements(path).values, VERSION_1["values"])


# Version 2 likewise, for each of its domains.
_SHARED = VERSION_1 | {"version": 2, "matrix": None, "block": None, "non_negative": True}
_MASKED = _SHARED | {"mask": np.eye(3, 4, dtype=bool), "values": np.arange(3.0)[None]}
VERSION_2 = {
    "pixels": _MASKED,
    "fourier": _MASKED | {"real": True},
    "coils": _MASKED | {"real": True, "sensitivities": np.ones((2, 3, 4)), "values": np.ones((1, 2, 3))},
    "hadamard": _SHARED | {"rows": [0, 1, 4], "binary": True, "values": np.arange(3.0)[None]},
}


@pytest.mark.parametrize("domain", VERSION_2)
def test_version_2_opens_whole(path, domain):
    path.write_bytes(packed(domain=domain, **VERSION_2[domain]))
    taken = read_measurements(path)
    assert (taken.domain, taken.rate, taken.non_negative) == (domain, 0.25, True)
    for name in VERSION_2[domain].keys() - _SHARED.keys():
        assert np.array_equal(getattr(taken.operator, name), VERSION_2[domain][name])


@given(
    st.sampled_from([(domain, name) for domain, entries in VERSION_2.items() for name in list(entries)[1:]]),
    arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0)),
)
def test_any_entry_of_version_2_gives_measurements_or_our_error(path, entry, value):
    domain, name = entry
    path.write_bytes(packed(domain=domain, **VERSION_2[domain] | {name: value}))
    with contextlib.suppress(InputError):
        taken = read_measurements(path)
        assert taken.operator.adjoint(taken.values).shape == (1, 3, 4)
