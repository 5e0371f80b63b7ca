"""For every pair of formats: what went in comes out, or a warning names it.

Each input holds marker words in its metadata. They are looked for in the output's bytes, so that this does
not rest on our own readers.
"""

import gzip

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, ImageCms, PngImagePlugin

from lprestore import InputError
from lprestore.core.errors import collected_warnings
from lprestore.files.pictures.picture_io import WRITABLE, read_picture, write_picture

ROWS, COLUMNS = np.mgrid[:16, :20]
GRAY = (40 + 5 * ROWS + 3 * COLUMNS).astype("u1")
RGB = np.dstack([GRAY, GRAY[::-1], GRAY[:, ::-1]])
HOLE = (ROWS < 3) & (COLUMNS < 4)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
TARGETS = [
    ".png",
    ".tif",
    ".ome.tif",
    ".jpg",
    ".npy",
    ".pnm",
    ".pfm",
    ".bmp",
    ".webp",
    ".fits",
    ".fits.gz",
    ".fz",
    ".zarr",
]


def photograph(path):
    exif = Image.Exif()
    exif[271], exif.get_ifd(0x8769)[42036], exif.get_ifd(0x8825)[18] = "a-maker", "a-lens", "a-datum"
    exif[270], exif.get_ifd(0x8769)[37500] = "a-title", b"a-private-note"
    xmp, text = b"<x:xmpmeta>a-rating</x:xmpmeta>", PngImagePlugin.PngInfo()
    text.add_text("Title", "a-remark")
    text.add_itxt("XML:com.adobe.xmp", xmp.decode())
    options = {"icc_profile": PROFILE, "dpi": (300, 300), "comment": b"a-remark", "lossless": True}
    Image.fromarray(RGB).save(path, exif=exif, xmp=xmp, pnginfo=text, **options)
    remark = {".jpg": {"a-remark": "comment"}, ".png": {"a-remark": "text"}}.get(path.suffix, {})
    return {
        "a-maker": "EXIF",
        "a-lens": "EXIF",
        "a-datum": "EXIF",
        "a-rating": "XMP",
        **remark,
    } | dict.fromkeys(("a-title", "a-private-note"), "EXIF")


def cut_out(path):
    Image.fromarray(np.dstack([RGB, np.where(HOLE, 0, 200).astype("u1")])).save(path)
    return {}


def scan(path):
    tags = [(315, "s", 0, "an-artist"), (65000, "s", 0, "a-secret")]
    tifffile.imwrite(path, RGB * np.uint16(257), description="a-remark", metadata=None, extratags=tags)
    return {"an-artist": "Artist", "a-secret": "65000", "a-remark": "description"}


def map_(path):
    tags = [(34735, "H", 4, (1, 1, 0, 0)), (34737, "s", 0, "a-datum|"), (42113, "s", 0, "-9999")]
    tifffile.imwrite(path, np.where(HOLE, -9999, GRAY.astype("i2")), extratags=tags)
    return {"a-datum": "place on the map"}


def imagej(path, values=GRAY):
    fields = {"axes": "TYX"[-values.ndim :], "unit": "um", "note": "a-remark"}
    tifffile.imwrite(path, values, imagej=True, resolution=(4, 4), metadata=fields)
    return {"a-remark": "ImageJ"}


def ome(path, values=GRAY):
    fields = {"axes": "ZYX"[-values.ndim :], "PhysicalSizeX": 0.5, "Description": "a-remark"}
    tifffile.imwrite(path, values, ome=True, metadata=fields | {"Channel": {"Name": "a-dye"}})
    return {"a-remark": "OME", "a-dye": "channel names"}


def sky(path):
    first = fits.PrimaryHDU(
        np.where(HOLE, np.nan, GRAY / 255), fits.Header({"OBJECT": "a-star", "SECPIX": 2})
    )
    fits.HDUList([first, fits.ImageHDU(GRAY, fits.Header({"NOTE": "a-remark"}), "ERR")]).writeto(path)
    return {"a-star": "FITS header", "a-remark": "ERR"}


def netpbm(path):
    path.write_bytes(b"P5\n# a-remark\n20 16\n255\n" + GRAY.tobytes())
    return {"a-remark": "comments"}


SOURCES = {
    **{f"photograph.{suffix}": photograph for suffix in ("jpg", "png", "webp")},
    **{f"cut-out.{suffix}": cut_out for suffix in ("png", "tif")},
    "scan.tif": scan,
    "map.tif": map_,
    "imagej.tif": imagej,
    "film.tif": lambda path: imagej(path, np.stack([GRAY, GRAY[::-1]])),
    "slice.ome.tif": ome,
    "stack.ome.tif": lambda path: ome(path, np.stack([GRAY, GRAY[::-1]])),
    "sky.fits": sky,
    "gray.pgm": netpbm,
    "counts.npy": lambda path: np.save(path, GRAY * np.int64(2**40)) or {},
    "colour.npy": lambda path: np.save(path, RGB / np.float32(255)) or {},
}


@pytest.fixture(scope="module", params=SOURCES)
def source(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("source") / request.param
    return SOURCES[request.param](path), read_picture(path)


def test_every_format_is_a_target():
    assert {WRITABLE[suffix] for suffix in TARGETS} == set(WRITABLE.values())


@pytest.mark.parametrize("suffix", TARGETS)
def test_what_went_in_comes_out_or_is_named(source, suffix, tmp_path):
    (markers, given), path = source, tmp_path / f"out{suffix}"
    if len(given.frames) > 1 and not WRITABLE[suffix].stacks:
        with pytest.raises(InputError, match="cannot hold 2 planes"):
            write_picture(path, given)
        return
    with collected_warnings() as warnings:
        write_picture(path, given)
    said, back = " ".join(warnings), read_picture(path)
    content = b"".join(each.read_bytes() for each in (path, *path.rglob("*")) if each.is_file())
    content = gzip.decompress(content) if path.suffix == ".gz" else content
    for marker, name in markers.items():
        assert (marker.encode() in content) != (name in said), marker

    before, after = given.metadata, back.metadata
    kept = {
        "alpha": (given.alpha is None or back.alpha is not None),
        "missing data": given.valid is None or (back.valid is not None and (given.valid == back.valid).all()),
        "colour profile": before.icc_profile == after.icc_profile,
        "pixel size": before.pixel_size == after.pixel_size,
        "names of the axes": before.plane_axes == after.plane_axes,
        "resolution": before.pixel_size or not before.dpi or after.dpi == pytest.approx(before.dpi, abs=0.1),
        "gray": back.frames.shape == given.frames.shape,
    }
    for name, is_kept in kept.items():
        assert bool(is_kept) != (name in said), name

    measured = np.ones(given.frames.shape, bool) if given.valid is None else given.valid
    ours, theirs = (
        each.frames[..., : given.frames.shape[3]][measured].astype(float) for each in (back, given)
    )
    if "converted" in said or suffix == ".jpg":
        assert np.corrcoef(ours, theirs)[0, 1] > 0.99
    else:
        assert back.frames.dtype == given.frames.dtype
        assert np.array_equal(ours, theirs)
