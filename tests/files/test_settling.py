"""Axes, voxel size, optics, white and orientation: what a file states, what is typed, and what is guessed."""

from itertools import product
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

from lprestore import InputError
from lprestore.core.errors import collected_warnings
from lprestore.files.kernels.kernel_io import read_psfs, write_psfs
from lprestore.files.pictures.masks import read_mask
from lprestore.files.pictures.metadata import Metadata, Optics, PixelSize
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.picture_io import read_picture, write_picture
from lprestore.files.pictures.settling import Overrides
from lprestore.files.tables import parse_named_columns, parse_number_table

RANDOM = np.random.default_rng(0)
PAGES = RANDOM.integers(0, 250, (6, 10, 12), "u1")
RGB = np.moveaxis(PAGES[:3], 0, -1)


@pytest.fixture(autouse=True)
def warnings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with collected_warnings() as messages:
        yield messages


@pytest.mark.parametrize(
    ("stored", "photometric", "typed", "axes", "frames"),
    [
        (PAGES, "minisblack", "TYX", "TYX", PAGES),
        (PAGES, "minisblack", "ZC2YX", "ZCYX", PAGES),
        (PAGES, "minisblack", "C3ZYX", "CZYX", PAGES),
        (PAGES, "minisblack", "YXZ", "ZYX", np.moveaxis(PAGES, 2, 0)),
        (PAGES, "minisblack", "YXC", "YXS", np.moveaxis(PAGES, 2, 0)),
        (PAGES[:3], "rgb", "ZYX", "ZYX", PAGES[:3]),
        (PAGES[:4], "rgb", "ZYX", "ZYX", PAGES[:4]),
        (RGB, "rgb", "YXC", "YXS", RGB),
    ],
)
def test_typed_axes_overrule_the_file(stored, photometric, typed, axes, frames):
    tifffile.imwrite("a.tif", stored, photometric=photometric, metadata=None)
    picture = read_picture("a.tif", typed=Overrides(typed))
    assert picture.metadata.axes == axes
    assert np.array_equal(picture.frames.squeeze(), frames)
    write_picture("b.tif", picture)
    assert np.array_equal(read_picture("b.tif").frames, picture.frames)


@pytest.mark.parametrize("typed", ["YX", "ZC4YX", "TZYX"])
def test_axes_that_do_not_fit_are_refused_with_the_file_s_shape(typed):
    np.save("a.npy", PAGES)
    with pytest.raises(InputError, match="does not fit its axes of 6 x 10 x 12"):
        read_picture("a.npy", typed=Overrides(typed))


def test_new_axes_replace_those_in_ome_s_description():
    tifffile.imwrite("a.ome.tif", PAGES, metadata={"axes": "TYX", "PhysicalSizeX": 0.5})
    write_picture("b.ome.tif", read_picture("a.ome.tif", typed=Overrides("ZC2YX", z_step=250)))
    back = read_picture("b.ome.tif").metadata
    assert (back.axes, back.stack, back.pixel_size) == ("ZCYX", (3, 2), PixelSize(0.5, 0.5, 0.25))


def test_a_folder_is_a_stack_in_the_order_of_its_numbers():
    Path("planes").mkdir()
    for number, page in enumerate(PAGES, 7):
        Image.fromarray(page).save(f"planes/z{number}.png")
    picture = read_picture("planes", typed=Overrides("ZYX"))
    assert np.array_equal(picture.frames[..., 0], PAGES)
    Image.fromarray(PAGES[0, 1:]).save("planes/z13.png")
    with pytest.raises(InputError, match=r"z13\.png differs"):
        read_picture("planes", typed=Overrides("ZYX"))


def test_three_planes_of_fits_are_colours_unless_something_says_otherwise(warnings):
    fits.writeto("a.fits", PAGES[:3])
    assert read_picture("a.fits").metadata.axes == "CYX"
    assert "--axes" in warnings.pop()
    for axes in ("ZYX", "TYX", "CYX", "QYX"):
        write_picture("b.fits", Picture(PAGES[:3, ..., None], None, Metadata(axes=axes, stack=(3,))))
        assert (read_picture("b.fits").metadata.plane_axes, warnings) == (axes[0], [])


@pytest.mark.parametrize("suffix", [".tif", ".ome.tif", ".fits", ".npy", ".zarr"])
@pytest.mark.parametrize("shape", [(3, 5, 5), (2, 3, 5, 7), (1, 5, 5, 7), (1, 7, 5, 3)])
def test_psfs_read_back_with_their_channels_and_depth(shape, suffix):
    psfs = RANDOM.random(shape, "f4")
    write_psfs(f"psf{suffix}", list(psfs), Metadata())
    assert np.array_equal(read_psfs(f"psf{suffix}")[0], psfs)


@pytest.mark.parametrize("z", [None, 1.0, 0.3])
def test_imagej_s_z_step_reads_back_and_is_1_where_imagej_leaves_it_out(z):
    tifffile.imwrite("a.tif", PAGES, imagej=True, resolution=(4, 4), metadata={"axes": "ZYX", "unit": "um"})
    picture = read_picture("a.tif")
    assert picture.metadata.pixel_size == PixelSize(0.25, 0.25, 1)
    write_picture("b.tif", picture.with_metadata(pixel_size=PixelSize(0.5, 0.5, z)))
    assert read_picture("b.tif").metadata.pixel_size == PixelSize(0.5, 0.5, z)


def test_a_channel_that_fiji_split_off_has_its_own_optics():
    lines = {
        " SizeC": 2,
        "Experiment|AcquisitionModeSetup|AcquisitionMode": "StackFocus",
        "Information|Image|Channel|AcquisitionMode #1": "WideField",
        "Information|Image|Channel|AcquisitionMode #2": "LaserScanningConfocalMicroscopy",
        "Information|Image|Channel|EmissionWavelength #1": 450,
        "Information|Image|Channel|EmissionWavelength #2": 660,
        "Information|Instrument|Objective|Manufacturer|Model": "C-Apochromat 40x/1.2 W Corr",
    }
    info = "".join(f"{key} = {value}\n" for key, value in lines.items())
    labels = [f"c:2/2 z:{z}/6" for z in range(1, 7)]
    tifffile.imwrite("a.tif", PAGES, imagej=True, metadata={"axes": "ZYX", "Info": info, "Labels": labels})
    assert read_picture("a.tif").metadata.optics == (Optics(1.2, 1.333, 660, None, "confocal"),)
    tifffile.imwrite("a.tif", PAGES, imagej=True, metadata={"axes": "ZYX", "Info": info})
    assert "several values" in read_picture("a.tif").metadata.optics[0].doubt


@pytest.mark.parametrize(("split", "axes", "names"), [("T", "ZCYX", ("a", "b")), ("C", "TZYX", ("b",))])
def test_one_file_of_an_ome_set_has_its_own_axes_and_channels(split, axes, names):
    order = "XYCZT" if split == "T" else "XYZTC"
    runs = "".join(
        f'<TiffData First{split}="{n}" PlaneCount="6"><UUID FileName="{n}.ome.tif"/></TiffData>'
        for n in range(2)
    )
    xml = (
        '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"><Image ID="Image:0">'
        f'<Pixels DimensionOrder="{order}" Type="uint8" SizeX="12" SizeY="10" SizeZ="3" SizeC="2" SizeT="2">'
        f'<Channel Name="a"/><Channel Name="b"/>{runs}</Pixels></Image></OME>'
    )
    tifffile.imwrite("1.ome.tif", PAGES, description=xml, metadata=None, ome=False)
    metadata = read_picture("1.ome.tif").metadata
    assert (metadata.axes, metadata.channel_names) == (axes, names)


@pytest.mark.parametrize(("peak", "bits"), [(4095, "12"), (4096, None)])
def test_significant_bits_stay_only_while_they_are_true(peak, bits):
    tifffile.imwrite("a.ome.tif", PAGES[0].astype("u2"), metadata={"SignificantBits": 12})
    picture = read_picture("a.ome.tif")
    write_picture("b.ome.tif", picture.with_frames(np.full_like(picture.frames, peak)))
    pixels = tifffile.xml2dict(tifffile.tiffcomment("b.ome.tif"))["OME"]["Image"]["Pixels"]
    assert pixels.get("SignificantBits") == (bits and int(bits))


@pytest.mark.parametrize(("level", "is_tagged"), [(0.01, True), (0.2, True), (0.2, False), (0.3, False)])
def test_a_dark_photograph_stays_as_dark_in_8_bits(level, is_tagged):
    profile = imagecodecs.cms_profile("srgb") if is_tagged else None
    tifffile.imwrite("a.tif", np.full((8, 8, 3), level * 65535, "u2"), photometric="rgb", iccprofile=profile)
    write_picture("b.bmp", read_picture("a.tif"))
    assert np.asarray(Image.open("b.bmp")).max() == pytest.approx(255 * level, abs=0.6)


def test_a_jpeg_s_xmp_turns_it_and_no_longer_promises_a_film(warnings):
    xmp = b'<rdf:Description tiff:Orientation="6" GCamera:MicroVideo="1" GCamera:MicroVideoOffset="20"/>'
    Image.fromarray(RGB).save("a.jpg", xmp=xmp)
    write_picture("b.jpg", read_picture("a.jpg"))
    with Image.open("b.jpg") as result:
        assert (result.size, result.info["xmp"]) == ((10, 12), b'<rdf:Description tiff:Orientation="1"/>')
    assert "a film" in warnings[0]


def test_colour_spaces_that_are_stated_by_a_code_are_kept_or_named(warnings):
    exif = Image.Exif()
    exif.get_ifd(0x8769)[0xA005] = {1: "R03"}
    Image.fromarray(RGB).save("adobe.jpg", exif=exif)
    profile = read_picture("adobe.jpg").metadata.icc_profile
    srgb, sample = imagecodecs.cms_profile("srgb"), np.uint8([[[100, 200, 100]]])
    green = imagecodecs.cms_transform(sample, profile, srgb, colorspace="rgb", outcolorspace="rgb")
    assert green[0, 0] == pytest.approx([0, 201, 93], abs=2)
    Path("p3.avif").write_bytes(
        imagecodecs.avif_encode(RGB.copy(), speed=10, primaries=12, transfer=13, matrix=6)
    )
    write_picture("p3.png", read_picture("p3.avif"))
    assert "colour space" in warnings.pop()
    Image.fromarray(PAGES[0]).save("gray.png", icc_profile=imagecodecs.cms_profile("gray", gamma=2.2))
    write_picture("gray.webp", read_picture("gray.png"))
    assert (Image.open("gray.webp").info.get("icc_profile"), "profile" in warnings[-1]) == (None, True)


@pytest.mark.parametrize("invert", [False, True])
def test_a_soft_mask_covers_its_rim_whichever_its_sign(invert):
    damage = np.zeros((8, 16), "u1")
    damage[:, 4:9] = 20, 150, 255, 200, 3
    Image.fromarray(damage if invert else 255 - damage).save("mask.png")
    assert np.array_equal(read_mask("mask.png", invert=invert), damage == 0)


@pytest.mark.parametrize(
    ("bad", "cells"),
    [("", np.s_[0, 0]), *product(["#DIV/0!", "#N/A", "n/a", "NULL", "-"], [np.s_[0, 0], 0, np.s_[:, 0], -1])],
    ids=str,
)
def test_a_damaged_table_is_never_a_smaller_one(bad, cells):
    table = np.array([["0.1", "0.2", "0.1"], ["0.2", "0.4", "0.2"], ["0.1", "0.2", "0.1"]], object)
    table[cells] = bad
    with pytest.raises(InputError, match="line"):
        parse_number_table("\n".join(map(",".join, table)))


def test_a_square_table_that_lost_a_column_gets_a_warning(warnings):
    assert parse_named_columns("1,2,\n2,4,\n1,2,\n")[0].shape == (3, 2)
    assert "read as 2 x 3" in warnings[0]
