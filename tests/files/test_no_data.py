import numpy as np
import pytest
import scipy.io
import tifffile
from astropy.io import fits
from PIL import Image

from lprestore import InputError, InputWarning
from lprestore.files import scratch
from lprestore.files.pictures.masks import mask_for, read_mask
from lprestore.files.pictures.metadata import Metadata
from lprestore.files.pictures.picture_io import Picture, read_picture, write_picture

VALUES = np.arange(10, 109).reshape(9, 11)
VALID = (VALUES % 7 != 0) | (VALUES > 60)
LOWEST = float(np.finfo("f4").min)


def with_fill(dtype, fill, declared):
    tags = [(42113, "s", 0, declared, True)] if declared else []
    return lambda path: tifffile.imwrite(path, np.where(VALID, VALUES, fill).astype(dtype), extratags=tags)


def with_mask_page(path):
    with tifffile.TiffWriter(path) as writer:
        writer.write(VALUES.astype("u1"), metadata=None)
        writer.write(VALID, photometric="mask", subfiletype=4, metadata=None)


def with_palette(path):
    colours = np.tile(np.arange(256, dtype="u2") * 257, (3, 1))
    values, tags = np.where(VALID, VALUES, 200).astype("u1"), [(42113, "s", 0, "200", True)]
    tifffile.imwrite(path, values, colormap=colours, extratags=tags)


def with_blank_among_floats(path):
    fits.writeto(path, np.where(VALID, VALUES, -999.0), fits.Header({"XLANK": -999}))
    path.write_bytes(path.read_bytes().replace(b"XLANK", b"BLANK"))


def with_flags(path):
    fits.HDUList([fits.PrimaryHDU(VALUES.astype("i2")), fits.ImageHDU(4 * ~VALID, name="DQ")]).writeto(path)


MARKED = {
    "lowest.tif": with_fill("f4", LOWEST, repr(LOWEST)),
    "rounded.tif": with_fill("f4", LOWEST, "-3.40282e+38"),
    "undeclared.tif": with_fill("f4", LOWEST, None),
    "inexact.tif": with_fill("f4", -999.9, "-999.9"),
    "nan.tif": with_fill("f8", np.nan, "nan"),
    "infinite.tif": with_fill("f2", np.inf, None),
    "signed.tif": with_fill("i2", -9999, "-9999"),
    "zero.tif": with_fill("u1", 0, "0"),
    "top.tif": with_fill("u2", 65535, "65535.0"),
    "page.tif": with_mask_page,
    "palette.tif": with_palette,
    "flags.fits": with_flags,
    "blank.fits": with_blank_among_floats,
    "alpha.png": lambda path: Image.fromarray(np.dstack([VALUES, 9 * VALID]).astype("u1")).save(path),
    "key.png": lambda path: Image.fromarray((VALUES * VALID).astype("u2")).save(path, transparency=0),
    "key.gif": lambda path: Image.fromarray((VALUES * VALID).astype("u1")).save(path, transparency=0),
}


@pytest.mark.filterwarnings("ignore::lprestore.InputWarning")
@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("name", MARKED)
def test_every_mark_is_found_and_stays_in_any_format_and_type(tmp_path, monkeypatch, name, large):
    if large:
        monkeypatch.setattr(scratch, "LARGE_BYTES", 16)
    MARKED[name](tmp_path / name)
    picture = read_picture(tmp_path / name)
    assert np.array_equal(picture.valid[0, ..., 0], VALID)
    assert np.array_equal(picture.frames[0, ..., 0][VALID], VALUES[VALID])
    assert 0 <= np.nanmin(picture.frames) <= np.nanmax(picture.frames) <= VALUES.max()
    # A result that is black or white in places, as fill values often are.
    result = np.broadcast_to(np.where(VALUES % 2, 0, 255)[None, ..., None], picture.frames.shape)
    part = picture.with_frames(result.astype(picture.frames.dtype)).cropped(range(1, 9), range(2, 11))
    for target, dtype in [
        ("a.tif", None),
        ("a.tif", "u1"),
        ("a.tif", "f4"),
        ("a.fits", None),
        ("a.png", None),
    ]:
        write_picture(tmp_path / target, part, dtype=dtype)
        assert np.array_equal(read_picture(tmp_path / target).valid[0, ..., 0], VALID[1:, 2:]), (
            target,
            dtype,
        )


def test_a_map_s_fill_value_is_written_as_it_was_declared(tmp_path):
    MARKED["lowest.tif"](tmp_path / "a.tif")
    write_picture(tmp_path / "b.tif", read_picture(tmp_path / "a.tif"))
    with tifffile.TiffFile(tmp_path / "b.tif") as written:
        assert float(written.pages[0].tags[42113].value) == LOWEST
        assert np.array_equal(written.asarray(), np.where(VALID, VALUES, LOWEST))


def test_a_colour_with_one_channel_at_the_fill_value_is_data(tmp_path):
    values = np.array([[[0, 0, 0], [9, 0, 9]]], "u1")
    tifffile.imwrite(tmp_path / "a.tif", values, photometric="rgb", extratags=[(42113, "s", 0, "0", True)])
    assert read_picture(tmp_path / "a.tif").valid.all(axis=3).tolist() == [[[False, True]]]


def test_the_tiles_that_a_sparse_map_leaves_out_are_missing(tmp_path):
    tiles, tags = iter([np.ones((16, 16), "i2"), None]), [(42113, "s", 0, "-1", True)]
    tifffile.imwrite(
        tmp_path / "a.tif",
        tiles,
        shape=(16, 32),
        dtype="i2",
        tile=(16, 16),
        compression="zlib",
        extratags=tags,
    )
    assert read_picture(tmp_path / "a.tif").valid[0, 0, :, 0].tolist() == [True] * 16 + [False] * 16


@pytest.mark.parametrize(
    ("values", "scale", "dtype", "expected", "clipped"),
    [
        ([-2.5, 3.6, 7e4], 4095, "float64", [-2.5, 3.6, 7e4], 0),
        ([-2.5, 3.6, 7e4], 4095, "uint16", [0, 4, 65535], 2),
        ([-2.5, 3.6, 7e4], 65535, "int32", [-2, 4, 70000], 0),
        ([-2.5, 3.5, 7e4], 65535, "float16", [-2.5, 3.5, 65504], 1),
    ],
)
def test_another_type_keeps_the_units(tmp_path, recwarn, values, scale, dtype, expected, clipped):
    assert write_picture(tmp_path / "a.tif", Picture.of(np.array([values])), scale, dtype) == clipped
    written = tifffile.imread(tmp_path / "a.tif")
    assert (written.dtype, written.tolist(), len(recwarn)) == (dtype, [expected], 0)


@pytest.mark.parametrize("scale", [1, 4095])
def test_a_type_that_cannot_hold_the_units_is_filled_with_a_warning(tmp_path, scale):
    with pytest.warns(InputWarning, match=f"uint8 cannot hold .* white at {scale}"):
        write_picture(tmp_path / "a.png", Picture.of(np.array([[0, 0.2, 1]]) * scale), scale, "uint8")
    assert np.asarray(Image.open(tmp_path / "a.png")).tolist() == [[0, 51, 255]]


def test_a_type_that_the_format_lacks_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png cannot hold float32; write \.tif"):
        write_picture(tmp_path / "a.png", Picture.of(VALUES), dtype="float32")


MASKS = {
    "bits.png": lambda path: Image.fromarray(VALID).save(path),
    "ones.png": lambda path: Image.fromarray(VALID.astype("u1")).save(path),
    "red.png": lambda path: Image.fromarray(np.dstack([VALID, 0 * VALID, 0 * VALID]).astype("u1")).save(path),
    "painted.png": lambda path: Image.fromarray(np.dstack([0 * VALID, VALID]).astype("u1")).save(path),
    "tifffile.tif": lambda path: tifffile.imwrite(path, VALID),
    "pillow.tif": lambda path: Image.fromarray(VALID).save(path),
    "imagej.tif": lambda path: tifffile.imwrite(path, VALID * np.uint8(255), photometric="miniswhite"),
    "nan.fits": lambda path: fits.writeto(path, np.where(VALID, -0.5, np.nan)),
    "a.npy": lambda path: np.save(path, VALID),
    "a.mat": lambda path: scipy.io.savemat(path, {"mask": VALID, "rate": 0.5}),
    "a.csv": lambda path: np.savetxt(path, VALID, "%d", ";"),
}


@pytest.mark.parametrize("name", MASKS)
def test_a_mask_is_valid_where_it_is_stored_as_true(tmp_path, name):
    MASKS[name](tmp_path / name)
    mask = read_mask(tmp_path / name)
    assert mask.dtype == bool
    assert np.array_equal(mask, VALID)


def test_a_mask_serves_every_plane_or_every_channel_and_must_fit(tmp_path):
    picture = Picture(np.zeros((6, 9, 11, 1)), None, Metadata(axes="ZCYX", stack=(3, 2)))
    np.save(path := tmp_path / "a.npy", VALID)
    assert np.array_equal(mask_for(picture, path)[..., 0], [VALID] * 6)
    np.save(path, [VALID, ~VALID, VALID])
    assert np.array_equal(mask_for(picture, path)[..., 0], [VALID, VALID, ~VALID, ~VALID, VALID, VALID])
    np.save(path, VALID.T)
    with pytest.raises(InputError, match=r"a\.npy: the mask is 9 x 11 but the picture is 11 x 9 x 6"):
        mask_for(picture, path)
