"""Kernels with planes and colours, kernels as lists, and files that claim too much."""

import struct
import tracemalloc
import zlib

import numpy as np
import pytest
import scipy.io
import tifffile
from PIL import Image

from lprestore import InputError
from lprestore.files.kernels.kernel_io import read_whole_kernel
from lprestore.files.pictures.metadata import PixelSize
from tests.pictures import read_kernel

KERNEL = np.random.default_rng(0).uniform(0.1, 1, (5, 7)).round(4)
VOLUME = np.random.default_rng(1).random((4, 7, 7)).astype("f4")


def test_a_volume_is_read_whole_with_its_voxel(tmp_path):
    fields = {"axes": "ZYX", "unit": "nm", "spacing": 250}
    tifffile.imwrite(tmp_path / "a.tif", VOLUME, imagej=True, resolution=(0.01, 0.01), metadata=fields)
    np.save(tmp_path / "a.npy", VOLUME)
    scipy.io.savemat(tmp_path / "a.mat", {"psf": np.moveaxis(VOLUME, 0, 2)})
    for suffix in ("tif", "npy", "mat"):
        assert np.array_equal(read_whole_kernel(tmp_path / f"a.{suffix}").frames[..., 0], VOLUME)
        assert np.array_equal(read_whole_kernel(tmp_path / f"a.{suffix}:3").frames[..., 0], VOLUME[2:3])
    metadata = read_whole_kernel(tmp_path / "a.tif").metadata
    side = pytest.approx(0.1)  # TIFF stores it as a fraction
    assert (metadata.plane_axes, metadata.pixel_size) == ("Z", PixelSize(side, side, 0.25))


def test_colours_are_kept_apart(tmp_path):
    colours = np.moveaxis(VOLUME[:3] * 255, 0, 2).astype("u1")
    Image.fromarray(colours).save(tmp_path / "a.png")
    np.save(tmp_path / "a.npy", colours)
    for name in ("a.png", "a.npy"):
        assert np.array_equal(read_whole_kernel(tmp_path / name).frames, colours[None])


def listed(head, line, kernel=KERNEL):
    places = list(np.ndindex(kernel.shape))
    return head + "".join(
        line(n, y, x, kernel[y, x]) + "\n" for n, (y, x) in enumerate(places) if kernel[y, x]
    )


LAYOUTS = {
    "x, y, value": listed("x,y,value\n", lambda n, y, x, v: f"{x},{y},{v}"),
    "row first, from 1": listed(
        "Row;Col;Weight\n", lambda n, y, x, v: f"{y + 1};{x + 1};{v}".replace(".", ",")
    ),
    "value first": listed("psf\ty\tx\n", lambda n, y, x, v: f"{v}\t{y - 2}\t{x - 3}"),
    "lengths": listed("X (um),Y (um),I\n", lambda n, y, x, v: f"{(x - 3) * 0.133:.2f},{(y - 2) / 7:.2f},{v}"),
    "data frame": listed(",x,y,z\n", lambda n, y, x, v: f"{n},{x},{y},{v}"),
    "numbered": listed("n,x,y,value\n", lambda n, y, x, v: f"{n + 1},{x},{y},{v}"),
    "savetxt": listed("# x y value\n", lambda n, y, x, v: f"{x} {y} {v}"),
    "a table with its coordinates": "y/x,-3,-2,-1,0,1,2,3\n"
    + "".join(f"{y - 2},{','.join(map(str, row))}\n" for y, row in enumerate(KERNEL)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_list_of_places_and_values_is_the_same_kernel(tmp_path, layout):
    (tmp_path / "k.csv").write_text(LAYOUTS[layout])
    assert np.array_equal(read_kernel(tmp_path / "k.csv"), KERNEL)


def test_a_short_list_of_offsets_keeps_its_origin(tmp_path):
    (tmp_path / "k.csv").write_text("dx,dy,weight\n0,0,4\n2,0,1\n-1,-1,2\n")
    assert read_kernel(tmp_path / "k.csv").tolist() == [[0, 2, 0, 0, 0], [0, 0, 4, 0, 1], [0] * 5]


def test_a_long_list_without_a_header_is_read_where_x_and_y_are_alike(tmp_path):
    bell = np.outer(*[np.exp(-(np.linspace(-2, 2, 65) ** 2))] * 2)
    (tmp_path / "k.txt").write_text(listed("", lambda n, y, x, v: f"{x} {y} {v}", bell))
    assert np.array_equal(read_kernel(tmp_path / "k.txt"), bell)


@pytest.mark.parametrize(
    "text",
    [
        listed("", lambda n, y, x, v: f"{x} {y} {v}"),
        listed("a,b,c\n", lambda n, y, x, v: f"{x},{y},{v}", np.triu(KERNEL)),
        listed("x,y,z,value\n", lambda n, y, x, v: f"{x % 2},{y},{x // 2},{v}", KERNEL[:, :6]),
        "radius,value\n" + "".join(f"{n / 2},{0.5**n}\n" for n in range(12)),
    ],
    ids=["no header", "sparse", "a volume", "a profile"],
)
def test_a_list_that_is_unclear_is_refused(tmp_path, text):
    (tmp_path / "k.txt").write_text(text)
    np.save(
        tmp_path / "k.npy", np.loadtxt(text.replace(",", " ").splitlines(), skiprows=text[0].isalpha() * 1)
    )
    for name in ("k.txt", "k.npy"):
        with pytest.raises(InputError, match="list of coordinates and values"):
            read_kernel(tmp_path / name)


@pytest.mark.parametrize(
    "text", ["x,value\n-1,0.25\n0,0.5\n1,0.25\n", "x,y\n0,0\n3,1\n", "x,y,value\n0,0,\n3,1,\n"]
)
def test_a_profile_or_a_path_is_no_kernel_of_two_columns(tmp_path, text):
    (tmp_path / "k.csv").write_text(text)
    with pytest.raises(InputError, match="list of coordinates and values"):
        read_kernel(tmp_path / "k.csv")


def refused_cheaply(path, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read_kernel(path)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("suffix", "form"), [("jpg", ">2H"), ("png", ">2I"), ("bmp", "<2I"), ("gif", "<2H")])
def test_a_picture_too_large_for_a_kernel_is_refused_from_its_header(tmp_path, suffix, form):
    Image.new("L", (23, 23)).save(path := tmp_path / f"k.{suffix}")
    path.write_bytes(path.read_bytes().replace(struct.pack(form, 23, 23), struct.pack(form, 8000, 8000)))
    refused_cheaply(path, "8000 x 8000 is past the limit of 2048")


def element(kind, body=b""):
    return struct.pack("<2I", kind, len(body)) + body + bytes(-len(body) % 8)


def matrix(kind, side, *parts):
    head = element(6, struct.pack("<2I", kind, 0)) + element(5, struct.pack("<2i", side, side))
    return element(14, head + element(1, b"k") + b"".join(parts))


def nested(depth):
    return matrix(1, 1, nested(depth - 1)) if depth else element(14)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    ("inner", "cause"),
    [
        (matrix(1, 10_000), "limit"),
        (matrix(2, 10_000, element(5, struct.pack("<i", 32)), element(1)), "limit"),
        (matrix(4, 30_000, element(16)), "limit"),
        (matrix(1, 1000), "fewer or more parts"),
        (matrix(6, 1, element(99, bytes(8))), "no known kind"),
        (matrix(6 | 0x800, 1, element(9, bytes(8))), "fewer or more parts"),
        (nested(200), "nested"),
    ],
    ids=["cell", "structure", "text", "empty cell", "unknown type", "half complex", "deep"],
)
def test_a_matlab_file_is_checked_inside_its_cells(tmp_path, inner, cause, packed):
    body = matrix(1, 1, inner)
    if packed:
        body = struct.pack("<2I", 15, len(zlib.compress(body))) + zlib.compress(body)
    (tmp_path / "k.mat").write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + body)
    refused_cheaply(tmp_path / "k.mat", cause)
