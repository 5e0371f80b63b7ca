"""Pictures are built with other libraries, or byte by byte, and outputs are read back with them too."""

import struct
import sys
import tracemalloc
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, ImageCms, ImageOps

from lprestore import InputError, InputWarning
from lprestore.files.pictures.picture_io import (
    WRITABLE,
    Picture,
    check_picture_fits,
    read_picture,
    write_picture,
)

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def noise(shape, dtype=np.uint8, top=None):
    return (
        np.random.default_rng(0).integers(0, top or np.iinfo(dtype).max, shape, endpoint=True).astype(dtype)
    )


def shown(picture):
    """As 8-bit RGBA."""
    colours = np.broadcast_to(picture.frames[0], (*picture.frames.shape[1:3], 3))
    return np.dstack(
        [colours, np.full(colours.shape[:2], 255) if picture.alpha is None else picture.alpha[0]]
    )


def png_bytes(columns, rows, depth, colour_type, lines, **chunks):
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    parts = [(b"IHDR", struct.pack(">IIBBBBB", columns, rows, depth, colour_type, 0, 0, 0))]
    parts += [(kind.encode(), body) for kind, body in chunks.items()]
    parts += [(b"IDAT", zlib.compress(b"".join(b"\0" + line for line in lines))), (b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*part) for part in parts)


@pytest.mark.parametrize(("channels", "colour_type"), [(1, 0), (2, 4), (3, 2), (4, 6)])
def test_png_keeps_16_bits_and_its_gamma(tmp_path, channels, colour_type):
    values, gamma = noise((5, 7, channels), np.uint16), struct.pack(">I", 35000)
    lines = [row.astype(">u2").tobytes() for row in values]
    (tmp_path / "a.png").write_bytes(png_bytes(7, 5, 16, colour_type, lines, gAMA=gamma))
    picture = read_picture(tmp_path / "a.png")
    assert np.array_equal(picture.frames[0], values[..., : 3 if channels > 2 else 1])
    write_picture(tmp_path / "b.png", picture)
    assert np.array_equal(np.atleast_3d(imagecodecs.png_decode((tmp_path / "b.png").read_bytes())), values)
    with Image.open(tmp_path / "b.png") as written:
        assert written.info["gamma"] == 0.35


def test_a_transparent_gray_of_four_bits_becomes_alpha(tmp_path):
    (tmp_path / "a.png").write_bytes(png_bytes(4, 1, 4, 0, [b"\x05\xaf"], tRNS=b"\0\x0a"))
    picture = read_picture(tmp_path / "a.png")
    assert picture.frames.ravel().tolist() == [0, 85, 170, 255]
    assert picture.alpha.ravel().tolist() == [255, 255, 0, 255]


@pytest.mark.parametrize("white", [255, 4095, 65535])
@pytest.mark.parametrize(("binary", "plain", "channels"), [(5, 2, 1), (6, 3, 3)])
def test_netpbm_keeps_its_bits_and_units(tmp_path, white, binary, plain, channels):
    values = noise((5, 7, channels), np.uint16, white)
    raster = values.astype(">u2" if white > 255 else "u1").tobytes()
    (tmp_path / "a.pnm").write_bytes(f"P{binary}\n# a remark 12\n7 5\n{white}\n".encode() + raster)
    (tmp_path / "b.pnm").write_text(f"P{plain} 7 5 {white}\n" + " ".join(map(str, values.ravel())))
    for name in ("a.pnm", "b.pnm"):
        picture = read_picture(tmp_path / name)
        assert np.array_equal(picture.frames[0], values)
        write_picture(tmp_path / "out.pnm", picture)
        remark = "# a remark 12\n" if name == "a.pnm" else ""
        assert (tmp_path / "out.pnm").read_bytes() == f"P{binary}\n{remark}7 5\n{white}\n".encode() + raster


def test_pfm_is_stored_from_the_bottom_up(tmp_path):
    (tmp_path / "a.pfm").write_bytes(b"Pf\n2 2\n1.0\n" + np.array([1, 2, 3, -4.5], ">f4").tobytes())
    picture = read_picture(tmp_path / "a.pfm")
    assert picture.frames[0, ..., 0].tolist() == [[3, -4.5], [1, 2]]
    write_picture(tmp_path / "b.pfm", picture)
    with Image.open(tmp_path / "b.pfm") as written:
        assert np.asarray(written).tolist() == [[3, -4.5], [1, 2]]


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [
        *((mode, "png") for mode in ("1", "L", "LA", "P", "RGB", "RGBA")),
        *((mode, "tif") for mode in ("1", "LA", "P", "RGBA", "CMYK", "YCbCr")),
        *((mode, "jpg") for mode in ("L", "RGB", "CMYK")),
        *((mode, "bmp") for mode in ("1", "P", "RGB")),
        ("P", "gif"),
        ("1", "pbm"),
        ("RGBA", "webp"),
    ],
)
def test_every_colour_mode_reads_as_a_viewer_shows_it(tmp_path, mode, suffix):
    source = Image.fromarray(noise((9, 11, 4)))
    source = Image.frombytes(mode, source.size, source.tobytes()) if mode == "CMYK" else source
    made = (source if "A" in mode or mode == "CMYK" else source.convert("RGB")).convert(mode)
    made.save(path := tmp_path / f"a.{suffix}")
    with Image.open(path) as image:
        expected = np.asarray(
            (made if mode == "YCbCr" else image).convert("RGB" if mode == "YCbCr" else "RGBA")
        )
    assert np.abs(shown(read_picture(path))[..., : expected.shape[2]].astype(int) - expected).max() <= 1


@pytest.mark.parametrize("suffix", ["png", "tif", "webp", "npy"])
def test_alpha_is_carried_over(tmp_path, suffix):
    values = noise((6, 8, 4))
    picture = Picture.of(values)
    write_picture(path := tmp_path / f"a.{suffix}", picture.with_frames(255 - picture.frames))
    written = np.load(path) if suffix == "npy" else np.asarray(Image.open(path))
    assert np.array_equal(written, np.dstack([255 - values[..., :3], values[..., 3]]))


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_picture_is_upright_and_stays_so(tmp_path, suffix, orientation):
    exif = Image.Exif()
    exif[0x0112], exif[0x010F] = orientation, "Maker"
    Image.fromarray(noise((16, 24, 3))).save(path := tmp_path / f"a.{suffix}", exif=exif, lossless=True)
    with path.open("rb") as file, Image.open(file) as image:
        expected = np.asarray(ImageOps.exif_transpose(image))
    picture = read_picture(path)
    assert np.array_equal(picture.frames[0], expected)
    write_picture(path, picture)
    with Image.open(path) as written:
        assert written.size == expected.shape[1::-1]
        assert written.getexif().get(0x0112, 1) == 1
        assert written.getexif()[0x010F] == "Maker"


@pytest.mark.parametrize("source", ["jpg", "png", "tif"])
@pytest.mark.parametrize("target", ["jpg", "png", "tif"])
def test_profile_and_resolution_survive_any_change_of_format(tmp_path, source, target):
    Image.fromarray(noise((8, 8, 3))).save(tmp_path / f"a.{source}", icc_profile=PROFILE, dpi=(300, 150))
    write_picture(tmp_path / f"b.{target}", read_picture(tmp_path / f"a.{source}"))
    with Image.open(tmp_path / f"b.{target}") as written:
        assert written.info["icc_profile"] == PROFILE
        assert tuple(map(float, written.info["dpi"])) == pytest.approx((300, 150), abs=0.02)


@pytest.mark.parametrize("suffix", ["jpg", "png"])
@pytest.mark.parametrize(
    ("dtype", "low", "high"),
    [("f4", 0, 1), ("f8", -5, 4000), ("f4", 0, 1e-6), ("f4", -3, -1), ("i2", -900, 900), ("u4", 0, 4095)],
)
def test_other_types_are_converted_with_a_warning_and_never_black(tmp_path, suffix, dtype, low, high):
    ramp = np.tile(np.linspace(low, high, 64), (8, 1)).astype(dtype)
    with pytest.warns(InputWarning, match="converted"):
        write_picture(path := tmp_path / f"a.{suffix}", Picture.of(ramp))
    written = np.asarray(Image.open(path))
    assert np.abs(written[0] / np.iinfo(written.dtype).max - np.linspace(0, 1, 64)).max() < 0.03


def test_a_hot_pixel_does_not_turn_a_jpeg_black(tmp_path):
    values = np.full((64, 64), 300, np.uint16)
    values[3, 3] = 65535
    with pytest.warns(InputWarning, match="converted"):
        assert write_picture(tmp_path / "a.jpg", Picture.of(values)) == 1
    assert np.median(Image.open(tmp_path / "a.jpg")) > 100


@pytest.mark.parametrize(
    ("shape", "dtype", "frames"),
    [
        ((6, 7), ">f4", (1, 6, 7, 1)),
        ((6, 7, 1), "i2", (1, 6, 7, 1)),
        ((6, 7, 3), "f8", (1, 6, 7, 3)),
        ((6, 7, 2), "u2", (2, 6, 7, 1)),
        ((6, 7, 4), "f4", (4, 6, 7, 1)),
        ((3, 6, 7), "u1", (3, 6, 7, 1)),
        ((2, 5, 6, 7, 3), "f2", (10, 6, 7, 3)),
    ],
)
@pytest.mark.parametrize("order", "CF")
def test_npy_keeps_its_shape_and_type(tmp_path, shape, dtype, frames, order):
    values = np.asarray(noise(shape), dtype, order)
    np.save(tmp_path / "a.npy", values)
    picture = read_picture(tmp_path / "a.npy")
    assert picture.frames.shape == frames
    for name, read in (("b.npy", np.load), ("b.tif", tifffile.imread)):
        write_picture(tmp_path / name, picture)
        assert np.array_equal(read(tmp_path / name), values)
        assert read(tmp_path / name).dtype == values.dtype.newbyteorder("=")


@pytest.mark.parametrize("dtype", ["u2", "i2", "f4"])
def test_fits_keeps_its_values_and_header(tmp_path, dtype):
    values = noise((2, 6, 7), np.uint16).astype(dtype)
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(values, fits.Header({"OBJECT": "M13"}))]).writeto(
        tmp_path / "a.fits"
    )
    picture = read_picture(tmp_path / "a.fits")
    assert picture.frames.dtype == dtype
    write_picture(tmp_path / "b.fits", picture)
    written, header = fits.getdata(tmp_path / "b.fits", header=True)
    assert np.array_equal(written, values)
    assert header["OBJECT"] == "M13"


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    fits.writeto(tmp_path / "a.fits", noise((4, 4)))
    monkeypatch.setitem(sys.modules, "astropy.io.fits", None)
    with pytest.raises(InputError, match=r"lprestore\[fits\]"):
        read_picture(tmp_path / "a.fits")


def test_the_content_tells_the_format_whatever_the_name(tmp_path):
    Image.fromarray(noise((4, 5))).save(tmp_path / "a.jpg", "PNG")
    assert np.array_equal(read_picture(tmp_path / "a.jpg").frames[0, ..., 0], noise((4, 5)))


@pytest.mark.filterwarnings("ignore::lprestore.InputWarning")
@pytest.mark.parametrize("suffix", [each for each in WRITABLE if "zarr" not in each])
@pytest.mark.parametrize("kept", [0, 0.001, 0.01, 0.3, 0.7])
def test_a_truncated_file_is_an_error_that_names_it(tmp_path, suffix, kept):
    write_picture(path := tmp_path / f"cut{suffix}", Picture.of(noise((80, 80, 3))))
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=f"cut{suffix}: "):
        read_picture(path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [("a.png", b"hello\n", "not a picture"), ("a.png", b"", "empty"), ("a.NEF", b"MM\0*", "raw file")],
)
def test_what_is_no_picture_says_so(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read_picture(tmp_path / name)


def oversized(path):
    """A small file whose header claims 100,000 pixels a side, or as many as its format can."""
    side = 100_000
    if path.suffix == ".png":
        return path.write_bytes(png_bytes(side, side, 8, 0, [b"\0"]))
    if path.suffix == ".pgm":
        return path.write_bytes(b"P5 100000 100000 255\n\0")
    if path.suffix == ".npy":
        with path.open("wb") as file:
            return np.lib.format.write_array_header_1_0(
                file, {"descr": "u1", "fortran_order": False, "shape": (side, side)}
            )
    write_picture(path, Picture.of(noise((23, 23))))
    if path.suffix == ".tif":
        with tifffile.TiffFile(path, mode="r+") as tiff:
            return [tiff.pages[0].tags[tag].overwrite(side) for tag in ("ImageWidth", "ImageLength")]
    old, new = {
        ".jpg": (struct.pack(">HH", 23, 23), struct.pack(">HH", 65000, 65000)),
        ".bmp": (struct.pack("<II", 23, 23), struct.pack("<II", side, side)),
        ".fits": (b"     23", b" 100000"),
    }[path.suffix]
    return path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize("suffix", ["png", "pgm", "npy", "tif", "jpg", "bmp", "fits"])
def test_an_oversized_header_is_refused_before_anything_is_allocated(tmp_path, suffix):
    oversized(path := tmp_path / f"a.{suffix}")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"limit of 1,000,000,000 pixels.*--max-pixels"):
            read_picture(path)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_a_stack_is_not_squeezed_into_a_png():
    with pytest.raises(InputError, match=r"cannot hold 3 planes; write \.tif"):
        check_picture_fits("a.png", Picture(noise((3, 5, 5, 1))))
