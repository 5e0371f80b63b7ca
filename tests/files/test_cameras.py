"""Raw files, mosaics, deep colour, and whether a picture's values are light."""

import itertools
import struct
import sys
import zlib

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, ImageCms
from skimage import data

from lprestore import InputError, InputWarning
from lprestore.files.pictures.picture_io import read_picture, write_picture

pytestmark = pytest.mark.filterwarnings("error::lprestore.InputWarning")

RAMP = np.tile(np.linspace(0.05, 0.7, 64), (48, 1))


@pytest.fixture
def dng(tmp_path):
    """A gray ramp on a 12-bit sensor with a black level, from a camera held upright."""
    tags = [
        (271, "s", 0, "Maker"),
        (274, "H", 1, 6),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50714, "H", 1, 95),
        (50717, "H", 1, 4095),
        (50728, "2I", 3, (1, 2, 1, 1, 1, 1)),
    ]
    counts = np.rint(95 + 4000 * RAMP * np.tile([[0.5, 1], [1, 1]], (24, 32))).astype("u2")
    tifffile.imwrite(tmp_path / "a.DNG", counts, photometric="cfa", metadata=None, extratags=tags)
    return tmp_path / "a.DNG"


@pytest.mark.parametrize("name", ["a.DNG", "renamed.tif"])
def test_a_raw_file_is_developed_upright_to_linear_light(dng, name):
    picture = read_picture(dng.rename(dng.with_name(name)))
    assert (picture.frames.shape, picture.frames.dtype) == ((1, 64, 48, 3), "u2")
    assert np.abs(picture.frames[0] / 65535 - RAMP.T[..., None])[6:-6, 6:-6].max() < 0.002
    assert (picture.metadata.light, picture.metadata.developed) == ("linear", True)


def test_a_developed_picture_looks_right_in_any_viewer(dng):
    write_picture(linear := dng.with_name("a.tif"), read_picture(dng))
    assert read_picture(linear).metadata.light == "linear"
    with pytest.warns(InputWarning, match="converted to sRGB of 8 bits"):
        write_picture(dng.with_name("a.jpg"), read_picture(dng), 65535)
    with Image.open(dng.with_name("a.jpg")) as written:
        assert ("icc_profile" not in written.info, written.getexif()[271]) == (True, "Maker")
        assert np.asarray(written)[32, 24] == pytest.approx(
            255 * (1.055 * RAMP[0, 32] ** (1 / 2.4) - 0.055), abs=2
        )


def test_a_raw_file_is_limited_by_its_header_and_named_when_cut_short(dng):
    with pytest.raises(InputError, match="past the limit of 100 pixels"):
        read_picture(dng, max_pixels=100)
    dng.write_bytes(dng.read_bytes()[:3000])
    with pytest.raises(InputError, match=r"a\.DNG: this raw file is damaged"):
        read_picture(dng)


def heic(path, values, **options):
    mode = "RGB;16" if values.dtype == "u2" else "RGB"
    pillow_heif.from_bytes(mode, values.shape[1::-1], values.tobytes()).save(
        path, quality=-1, chroma=444, **options
    )
    return path


@pytest.mark.parametrize(("dtype", "error"), [("u1", 0.006), ("u2", 0.0016)])
def test_heic_keeps_its_bits_and_is_turned_once(tmp_path, dtype, error):
    white, exif = np.iinfo(dtype).max, Image.Exif()
    exif[274] = 6
    values = np.rint(np.dstack([RAMP] * 3) * white).astype(dtype)
    picture = read_picture(heic(tmp_path / "a.heic", values, exif=exif.tobytes()))
    assert (picture.frames.shape, picture.frames.dtype, picture.metadata.light) == (
        (1, 64, 48, 3),
        dtype,
        "srgb",
    )
    assert np.abs(picture.frames[0] / white - RAMP.T[..., None]).max() < error


@pytest.mark.parametrize("bits", [8, 10, 12])
def test_avif_keeps_its_bits(tmp_path, bits):
    values = np.rint(np.dstack([RAMP, RAMP / 2, RAMP / 3]) * (2**bits - 1)).astype(
        "u1" if bits == 8 else "u2"
    )
    (tmp_path / "a.avif").write_bytes(imagecodecs.avif_encode(values, 100, bitspersample=bits, speed=10))
    frames = read_picture(tmp_path / "a.avif").frames
    assert np.abs(frames[0] / np.iinfo(frames.dtype).max - values / (2**bits - 1)).max() < 1.1 / 2**bits


def test_without_the_extra_the_error_names_it(dng, monkeypatch):
    paths = dng, heic(dng.with_name("a.heic"), np.zeros((16, 16, 3), "u1"))
    for module in ("rawpy", "pillow_heif"):
        monkeypatch.setitem(sys.modules, module, None)
    for path in paths:
        with pytest.raises(InputError, match=r"pip install 'lprestore\[camera\]'"):
            read_picture(path)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_an_animated_png_keeps_its_frames_and_bits(tmp_path, channels, dtype):
    values = np.random.default_rng(0).integers(1, np.iinfo(dtype).max, (3, 6, 7, channels)).astype(dtype)
    # Versions of the encoder disagree on whether "rgb" may have alpha, but all infer it from a fourth axis.
    colour = "gray" if channels == 1 else None
    (tmp_path / "a.png").write_bytes(imagecodecs.apng_encode(values.squeeze(), photometric=colour))
    assert np.array_equal(read_picture(tmp_path / "a.png").frames, values[..., : 3 if channels > 2 else 1])


@pytest.mark.parametrize("mode", ["L", "P", "RGB", "RGBA"])
@pytest.mark.parametrize("suffix", ["png", "gif", "webp"])
def test_frames_that_store_only_what_changed_come_whole(tmp_path, mode, suffix):
    values = np.full((3, 8, 9), 51, "u1")
    values[1:, 2:4, 3:5], values[2, 6, 1] = 204, 102
    first, *others = (Image.fromarray(each).convert(mode) for each in values)
    first.save(tmp_path / f"a.{suffix}", save_all=True, append_images=others, lossless=True)
    assert np.array_equal(read_picture(tmp_path / f"a.{suffix}").frames[..., 0], values)


@pytest.mark.parametrize("hidden", [False, True])
def test_a_16_bit_frame_that_covers_a_part_comes_whole(tmp_path, hidden):
    values = np.full((3, 8, 9), 5001, "u2")
    values[1:, 2:4, 3:5], values[2, 6, 1] = 60001, 301

    def control(number, part, left, top):
        return b"fcTL", struct.pack(">5I2H2B", number, *part.shape[::-1], left, top, 1, 10, 0, 0)

    def packed(part):
        return zlib.compress(b"".join(b"\0" + row.astype(">u2").tobytes() for row in part))

    chunks = [(b"IHDR", struct.pack(">2I5B", 9, 8, 16, 0, 0, 0, 0)), (b"acTL", struct.pack(">2I", 3, 0))]
    chunks += [(b"IDAT", packed(values[0] * 0))] * hidden
    numbers = itertools.count()
    for part, left, top in ((values[0], 0, 0), (values[1, 2:4, 3:5], 3, 2), (values[2, 6:7, 1:2], 1, 6)):
        chunks.append(control(next(numbers), part, left, top))
        is_first = len(chunks) == 3
        chunks.append(
            (b"IDAT", packed(part)) if is_first else (b"fdAT", next(numbers).to_bytes(4) + packed(part))
        )
    framed = (
        len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)
        for kind, body in [*chunks, (b"IEND", b"")]
    )
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))
    assert np.array_equal(read_picture(tmp_path / "a.png").frames[-3:, ..., 0], values)


def test_many_channels_on_the_last_axis_are_not_taken_for_columns_in_silence(tmp_path):
    np.save(tmp_path / "a.npy", np.zeros((40, 50, 6)))
    with pytest.warns(InputWarning, match="40 planes, each 6 pixels wide"):
        read_picture(tmp_path / "a.npy")


def mosaic(gains):
    return (data.camera()[::4, ::4] * np.tile(gains, (64, 64)) * 200).astype("u2")


@pytest.mark.parametrize("gains", [[[1, 0.7], [0.7, 0.5]], [[0.5, 1], [1, 0.5]], [[0.9, 1], [1, 1.1]]])
def test_a_mosaic_is_refused_if_its_header_agrees_and_named_if_not(tmp_path, gains):
    fits.writeto(tmp_path / "a.fits", mosaic(gains), fits.Header({"BAYERPAT": "RGGB"}))
    with pytest.raises(InputError, match=r"Bayer mosaic \(RGGB\); demosaic"):
        read_picture(tmp_path / "a.fits")
    Image.fromarray(mosaic(gains)).save(tmp_path / "a.png")
    with pytest.warns(InputWarning, match="Bayer mosaic"):
        read_picture(tmp_path / "a.png")


@pytest.mark.parametrize("gains", [[[1, 1], [1, 1]], [[1, 1], [0.8, 0.8]]])
def test_a_gray_or_interlaced_picture_is_no_mosaic(tmp_path, gains):
    Image.fromarray(mosaic(gains)).save(tmp_path / "a.png")
    assert np.array_equal(read_picture(tmp_path / "a.png").frames[0, ..., 0], mosaic(gains))


SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.mark.parametrize(
    ("name", "dtype", "options", "light"),
    [
        ("a.jpg", "u1", {}, "srgb"),
        ("a.png", "u1", {}, None),
        ("a.png", "u2", {"icc_profile": SRGB}, "srgb"),
        ("a.png", "u2", {"icc_profile": imagecodecs.cms_profile("gray", gamma=1.0)}, "linear"),
        ("a.tif", "u2", {"icc_profile": imagecodecs.cms_profile("adobergb")}, "srgb"),
        ("a.tif", "u2", {}, None),
        ("a.tif", "f4", {}, "linear"),
        ("a.pfm", "f4", {}, "linear"),
    ],
)
def test_the_light_is_known_only_where_the_file_tells(tmp_path, name, dtype, options, light):
    Image.fromarray((RAMP * 255).astype(dtype)).save(tmp_path / name, **options)
    assert read_picture(tmp_path / name).metadata.light == light


@pytest.mark.filterwarnings("ignore:Corrupt EXIF")
@pytest.mark.parametrize("suffix", ["jpg", "png", "webp"])
@pytest.mark.parametrize("exif", [b"Exif\0\0nonsense", b"Exif\0\0II*\0\x08\0\0\0\xff\xff\x12\x01"])
def test_broken_exif_data_does_not_cost_the_picture(tmp_path, suffix, exif):
    Image.new("RGB", (7, 5)).save(tmp_path / f"a.{suffix}", exif=exif)
    assert read_picture(tmp_path / f"a.{suffix}").frames.shape == (1, 5, 7, 3)
