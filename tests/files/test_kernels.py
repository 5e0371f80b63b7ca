import contextlib
import json

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image
from scipy import ndimage

from lprestore import InputError
from lprestore.files.kernels.kernel_io import shape_kernel, write_kernel
from lprestore.files.tables import parse_named_columns
from tests.pictures import read_kernel

KERNEL = np.array([[0, 0.125, 0.5, 0], [1.25, 2, -0.01, 1e-5], [0, 0.75, 0.25, 3]])


def table(separator, mark=".", kernel=KERNEL):
    return "".join(separator.join(f"{value:g}".replace(".", mark) for value in row) + "\n" for row in kernel)


def each_line(form, text):
    return "".join(form.format(line, index) + "\n" for index, line in enumerate(text.splitlines()))


TABLES = {
    "spaces": table("   "),
    "commas": table(", "),
    "tabs": table("\t"),
    "bars": table(" | "),
    "semicolons, decimal commas": table(";", ","),
    "tabs, decimal commas": table("\t", ","),
    "spaces, decimal commas": table(" ", ","),
    "quoted decimal commas": each_line('"{}"', table('","', ",")),
    "title and empty rows": "Kernel für Bild 3;;;\n;;;\n" + table(";", ",").replace("\n", "\n\n") + ";;;\n",
    "title with figures": "PSF, 3 x 4, 2024\n" + table(" "),
    "comments": "# 3 4\n% 1 2\n" + each_line("{} # row {}", table(" ")),
    "declared separator": "sep=;\n" + table(";", ","),
    "column names": "a,b,c,d\n" + table(","),
    "data frame": ",0,1,2,3\n" + each_line("{1},{0}", table(",")),
    "data frame without index": "0,1,2,3\n" + table(","),
    "R": '"","V1","V2","V3","V4"\n' + each_line('"{1}",{0}', table(",")),
    "row names": each_line("row{1};{0}", table(";")),
    "margins of empty cells": each_line(";{};;", table(";")),
    "footer": table(",") + "exported by the microscope\n",
    "typographic": table("\N{NO-BREAK SPACE}").replace("-0", "\N{MINUS SIGN}0"),
    "JSON": json.dumps(KERNEL.tolist(), indent=1),
    "NumPy": repr(KERNEL),
    "MATLAB": "k = [" + table(" ").replace("\n", "; ") + "];",
}


@pytest.mark.parametrize("form", TABLES)
def test_a_table_is_the_same_kernel_however_it_is_laid_out(form, tmp_path):
    (tmp_path / "k.csv").write_text(TABLES[form], "utf-8")
    assert np.array_equal(read_kernel(tmp_path / "k.csv"), KERNEL)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encoding_and_line_ends_do_not_matter(encoding, line_end, tmp_path):
    (tmp_path / "K.TXT").write_text(TABLES["title and empty rows"], encoding, newline=line_end)
    assert np.array_equal(read_kernel(tmp_path / "K.TXT"), KERNEL)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 2 1", [[1, 2, 1]]),
        ("1\n2\n1", [[1], [2], [1]]),
        ("0,1,2\n1,5,1", [[0, 1, 2], [1, 5, 1]]),
        ("1,2\n3,4", [[1, 2], [3, 4]]),
        ("1/4 1/2 1/4", [[0.25, 0.5, 0.25]]),
        ("1.234,5;1.000\n0,5;1", [[1234.5, 1000], [0.5, 1]]),
        ('"1,234.5",1\n2,"1,000"', [[1234.5, 1], [2, 1000]]),
        ("1.0D-01 25%", [[0.1, 0.25]]),
    ],
)
def test_small_tables(text, expected):
    assert parse_named_columns(text)[0].tolist() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 3\n\n4 5\n", "line 3 has 2 entries"),
        ("1 2 3\n4 x 6\n7 8 9", "line 2, column 2: 'x'"),
        ("1 O 3\n4 5 6", "line 1, column 2: 'O'"),
        ("1 2\n3 O", "line 2, column 2: 'O'"),
        ("O 2\n3 4", "line 1, column 1: 'O'"),
        ("1;;3\n4;5;6", "empty"),
        ("1,234;999\n1;2", "decimal comma or a thousands separator"),
        ("0,25\n0,5\n0,25", "two columns, or one"),
        ("no numbers here", "no table"),
        ("1 " * 3000, "limit of 2048"),
        ("1\n" * 5000, "limit of 2048"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_or_ambiguous_table_is_never_guessed_at(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_named_columns(text)[0]


def save_7_3(path, **variables):
    """As MATLAB lays out matrices, and lists of them as cell arrays."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if isinstance(value, list):
                cells = [
                    file.create_dataset(f"#refs#/{name}{n}", data=each.T).ref for n, each in enumerate(value)
                ]
                file.create_dataset(name, data=[cells], dtype=h5py.ref_dtype)
            else:
                file[name] = value.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_5(path, **variables):
    cells = {
        name: np.array([*each, None], object)[:-1]
        for name, each in variables.items()
        if isinstance(each, list)
    }
    scipy.io.savemat(path, variables | cells, do_compression=True)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("k.npy", lambda path: np.save(path, np.asfortranarray(KERNEL.astype(">f8")))),
        ("k.npy", lambda path: np.save(path, KERNEL[..., None])),
        ("k.npz", lambda path: np.savez_compressed(path, psf=KERNEL, sigma=2.0, note="text")),
        ("k.mat", lambda path: save_5(path, psf=KERNEL, sigma=2.0, note="text")),
        ("k.mat", lambda path: save_5(path, data={"psf": KERNEL})),
        ("k.mat", lambda path: scipy.io.savemat(path, {"psf": KERNEL}, format="4")),
        ("k.mat", lambda path: save_7_3(path, psf=KERNEL)),
        ("k.mat", lambda path: np.savetxt(path, KERNEL)),
        ("k.tif", lambda path: tifffile.imwrite(path, KERNEL)),
    ],
)
def test_every_container_gives_the_same_kernel(name, save, tmp_path):
    save(tmp_path / name)
    assert np.array_equal(read_kernel(tmp_path / name), KERNEL)


@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA", "P"])
def test_a_picture_is_a_kernel(mode, tmp_path):
    shades = np.array([[0, 40, 255], [7, 0, 90]], np.uint8)
    Image.fromarray(shades).convert(mode).save(tmp_path / "k.png")
    assert np.array_equal(read_kernel(tmp_path / "k.png"), shades)


@pytest.mark.parametrize(
    ("name", "save", "second"),
    [
        ("k.npz", lambda path: np.savez(path, near=KERNEL.T, far=KERNEL), "far"),
        ("k.mat", lambda path: save_5(path, near=KERNEL.T, far=KERNEL), "far"),
        ("k.mat", lambda path: save_5(path, all=[KERNEL.T, KERNEL]), "all.2"),
        ("k.mat", lambda path: save_7_3(path, all=[KERNEL.T, KERNEL]), "all.2"),
        ("k.npy", lambda path: np.save(path, [-KERNEL, KERNEL]), "array.2"),
        ("k.tif", lambda path: tifffile.imwrite(path, [-KERNEL, KERNEL], photometric="minisblack"), "2"),
    ],
)
def test_several_kernels_are_listed_and_one_can_be_chosen(name, save, second, tmp_path):
    save(path := tmp_path / name)
    if path.suffix in (".npy", ".tif"):  # a stack is one 3-D PSF
        assert read_kernel(path).shape == (2, *KERNEL.shape)
    else:
        with pytest.raises(InputError, match=rf"2 kernels: .*{second} \(3 x 4\); choose one as in .*{name}:"):
            read_kernel(path)
    for choice in (second, second.upper(), 2):
        assert np.array_equal(read_kernel(f"{path}:{choice}"), KERNEL)
    with pytest.raises(InputError, match="no kernel 'other'"):
        read_kernel(f"{path}:other")


@pytest.mark.parametrize(
    ("suffix", "error"), [("txt", 0), ("csv", 0), ("npy", 0), ("png", 1e-5), ("tif", 1e-5), ("bmp", 2e-3)]
)
def test_a_saved_kernel_reads_back(suffix, error, tmp_path):
    kernel = np.random.default_rng(0).random((4, 7))
    write_kernel(tmp_path / f"k.{suffix}", kernel)
    again = read_kernel(tmp_path / f"k.{suffix}")
    assert np.abs(again / again.max() - kernel / kernel.max()).max() <= error


def test_a_gaussian_is_scipy_s():
    kernel = read_kernel("Gaussian: 1.7")
    dot = np.pad([[1.0]], len(kernel) // 2)
    assert np.allclose(kernel, ndimage.gaussian_filter(dot, 1.7, mode="constant"))


@pytest.mark.parametrize("radius", [0.3, 1, 2.5, 3.8])
def test_a_disk_covers_each_pixel_by_its_area(radius):
    kernel = read_kernel(f"disk:{radius}")
    fine = (np.arange(200 * len(kernel)) + 0.5) / 200 - len(kernel) / 2
    covered = (np.hypot(fine, fine[:, None]) < radius).reshape(len(kernel), 200, -1, 200).sum(axis=(1, 3))
    assert np.allclose(kernel, covered / covered.sum(), atol=2e-4)


@pytest.mark.parametrize("angle", [0, 20, 45, 90, 120, -30, 200])
def test_motion_is_centred_with_its_length_and_angle(angle):
    kernel = read_kernel(f"motion:21,{angle}")
    down, across = np.indices(kernel.shape) - np.array(kernel.shape)[:, None, None] // 2
    along = across * np.cos(np.radians(angle)) - down * np.sin(np.radians(angle))
    assert np.allclose(kernel, kernel[::-1, ::-1])
    assert (kernel * along**2).sum() == pytest.approx(21**2 / 12, rel=0.01)
    assert (kernel * (down**2 + across**2 - along**2)).sum() < 0.25


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gausian:2", "did you mean 'gaussian'"),
        ("gaussian", "gaussian:SIGMA"),
        ("disk:-1", "above 0"),
        ("disk:nan", "disk:RADIUS"),
        ("motion:9", "motion:LENGTH,ANGLE"),
        ("gaussian:1e9", "limit of 2048"),
        ("missing.txt", "no such file"),
    ],
)
def test_a_wrong_shape_shows_the_right_form(text, cause):
    with pytest.raises(InputError, match=cause):
        read_kernel(text)


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(0.001, 0.999)),
    st.sampled_from([(" ", "."), (",", "."), (";", "."), (";", ","), ("\t", ",")]),
)
def test_any_table_reads_back(kernel, style):
    if kernel.shape[1] > 1 or style[1] == ".":
        assert np.allclose(parse_named_columns(table(*style, kernel))[0], kernel, rtol=1e-5)


FRAGMENTS = [*"0129 \t\n\n,,;|.-e\"'[]()#%/=x", "sep=", "nan", "1,234", "1e999", "\N{SUPERSCRIPT TWO}"]


@given(
    st.binary() | st.lists(st.sampled_from(FRAGMENTS), max_size=40).map(lambda parts: "".join(parts).encode())
)
def test_any_file_gives_a_kernel_or_our_error(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "any.txt").write_bytes(content)
    with contextlib.suppress(InputError):
        assert read_kernel(path).ndim == 2
    # Without the reader's net for decoders' errors, which would hide a fault of the parser.
    with contextlib.suppress(InputError):
        assert parse_named_columns(content.decode("latin-1"))[0].size > 0


@given(
    st.sampled_from(["gaussian", "disk", "motion", "box"]),
    st.lists(
        st.floats(0, 40) | st.floats().filter(lambda size: not 40 < size < 3000) | st.text(), max_size=3
    ),
)
def test_any_shape_gives_a_kernel_or_our_error(name, numbers):
    with contextlib.suppress(InputError):
        kernel = shape_kernel(f"{name}:{','.join(map(str, numbers))}")
        assert kernel.min() >= 0
        assert kernel.sum() == pytest.approx(1)
        assert kernel.shape[0] % 2 == kernel.shape[1] % 2 == 1
