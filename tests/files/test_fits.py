"""Files are made and read back with astropy itself."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS

from lprestore import InputError, InputWarning
from lprestore.files.kernels.kernel_io import read_whole_kernel
from lprestore.files.pictures.metadata import PixelSize
from lprestore.files.pictures.picture_io import is_picture_name, read_picture, write_picture
from tests.pictures import read_kernel

pytestmark = pytest.mark.filterwarnings("error::lprestore.InputWarning")

SKY = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRPIX1": 10.0, "CRPIX2": 7.5, "CRVAL1": 10.0}
SKY |= {"CRVAL2": 20.0, "CD1_1": -3e-5, "CD1_2": 4e-5, "CD2_1": 4e-5, "CD2_2": 3e-5}


def noise(dtype="f4", seed=0, shape=(12, 14)):
    return np.random.default_rng(seed).uniform(1, 120, shape).astype(dtype)


def image(data, name=None, ver=None, **cards):
    return fits.ImageHDU(data, fits.Header(cards), name=name, ver=ver)


def saved(path, *units, **cards):
    fits.HDUList([fits.PrimaryHDU(header=fits.Header(cards)), *units]).writeto(path, checksum=True)
    return path


@pytest.fixture
def two_chips(tmp_path):
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.0, 2.0])], name="STARS")
    chips = [
        (image(noise(seed=ver), "SCI", ver, **SKY), image(noise(seed=5 + ver), "ERR", ver, **SKY))
        for ver in (1, 2)
    ]
    return saved(tmp_path / "in.fits", *chips[0], *chips[1], table, EXPTIME=300)


@pytest.mark.parametrize("name", ["out.fits", "out.fits.gz", "out.fits.bz2", "out.fits.xz", "out.fits.fz"])
def test_every_science_unit_is_restored_and_every_other_kept(two_chips, name):
    picture = read_picture(two_chips)
    assert (picture.metadata.plane_axes, picture.metadata.stack) == ("M", (2,))
    write_picture(target := two_chips.with_name(name), picture.with_frames(picture.frames + 1))
    # The oldest astropy that is allowed cannot open xz by itself.
    stored = io.BytesIO(lzma.decompress(target.read_bytes())) if name.endswith("xz") else target
    with fits.open(two_chips) as given, fits.open(stored, checksum=True) as written:
        assert [(unit.name, unit.ver) for unit in written] == [(unit.name, unit.ver) for unit in given]
        assert written[0].header == given[0].header
        assert written["STARS"].data.tolist() == [[1], [2]]
        for ver in (1, 2):
            assert np.array_equal(written["SCI", ver].data, given["SCI", ver].data + 1)
            assert np.array_equal(written["ERR", ver].data, given["ERR", ver].data)
            assert {key: written["SCI", ver].header[key] for key in SKY} == SKY
            assert isinstance(written["SCI", ver], fits.CompImageHDU) == name.endswith("fz")
    assert np.array_equal(read_picture(target).frames, picture.frames + 1)


@pytest.mark.parametrize("choice", [":SCI,2", ":sci,2", "[SCI, 2]", "[3]", ":2"])
def test_one_unit_can_be_chosen(two_chips, choice):
    picture = read_picture(f"{two_chips}{choice}")
    write_picture(target := two_chips.with_name("out.fits"), picture.with_frames(picture.frames * 0))
    assert np.array_equal(fits.getdata(target, "SCI", 1), noise(seed=1))
    assert not fits.getdata(target, "SCI", 2).any()


def test_a_wrong_name_lists_the_units(two_chips):
    with pytest.raises(InputError, match=r"no picture 'FLUX', only: SCI,1 \(12 x 14\), ERR,1"):
        read_picture(f"{two_chips}:FLUX")


def test_a_unit_unlike_the_first_is_copied_aloud(tmp_path):
    path = saved(tmp_path / "in.fits", image(noise(), "SCI"), image(noise(seed=1), "MODEL"))
    with pytest.warns(InputWarning, match=r"left as they are: MODEL .* choose one as in .*in.fits:MODEL"):
        write_picture(tmp_path / "out.fits", read_picture(path))
    assert np.array_equal(fits.getdata(tmp_path / "out.fits", "MODEL"), noise(seed=1))


def test_a_crop_keeps_each_pixel_s_place_in_the_sky_in_every_unit(two_chips):
    fits.setval(two_chips, "LTV1", value=2.0, ext=1)
    part = read_picture(two_chips).cropped(range(3, 9), range(5, 12))
    write_picture(target := two_chips.with_name("out.fits"), part)
    with fits.open(two_chips) as given, fits.open(target) as written:
        for before, after in zip(given[1:5], written[1:5], strict=True):
            assert np.array_equal(after.data, before.data[3:9, 5:12])
            places = (
                WCS(after.header).all_pix2world([[1, 2]], 0),
                WCS(before.header).all_pix2world([[6, 5]], 0),
            )
            assert np.abs(np.subtract(*places)).max() < 1e-12
        assert written[1].header["LTV1"] == -3


@pytest.mark.parametrize(("suffix", "pack"), [("gz", gzip), ("bz2", bz2), ("xz", lzma), ("zip", None)])
def test_a_packed_file_is_the_same_picture(two_chips, suffix, pack):
    path = two_chips.with_name(f"in.FITS.{suffix}")
    if pack:
        path.write_bytes(pack.compress(two_chips.read_bytes()))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(two_chips, "in.fits")
    assert is_picture_name(path)
    assert np.array_equal(read_picture(path).frames[..., 0], [noise(seed=1), noise(seed=2)])


def test_a_packed_file_is_unpacked_only_up_to_the_limit(two_chips):
    (path := two_chips.with_name("a.fits.gz")).write_bytes(
        gzip.compress(two_chips.read_bytes() + bytes(2**21))
    )
    with pytest.raises(InputError, match=r"unpacks to .* past the limit"):
        read_picture(path, max_pixels=1000)


@pytest.mark.parametrize("method", ["RICE_1", "GZIP_1", "HCOMPRESS_1", "PLIO_1"])
def test_a_tile_compressed_picture_stays_exact(tmp_path, method):
    values = noise("i2", shape=(16, 16))
    path = saved(tmp_path / "in.fits", fits.CompImageHDU(values, fits.Header(SKY), compression_type=method))
    write_picture(tmp_path / "out.fits", read_picture(path))
    with fits.open(tmp_path / "out.fits") as written:
        assert isinstance(written[1], fits.CompImageHDU)
        assert np.array_equal(written[1].data, values)
        assert written[1].header["CRPIX2"] == 7.5


@pytest.mark.parametrize("name", ["out.fits", "out.fits.fz"])
@pytest.mark.parametrize(
    ("dtype", "blank", "fill"),
    [("u1", 255, 255), ("i1", 0, -128), ("i2", -32768, -32768), ("u2", 32767, 65535), ("u4", -(2**31), 0)],
)
def test_blank_integers_are_missing_and_stay_blank_integers(tmp_path, dtype, blank, fill, name):
    values = noise(dtype)
    values[2, 3] = fill
    unit = fits.PrimaryHDU(values)
    unit.header["BLANK"] = blank
    unit.writeto(tmp_path / "in.fits")
    picture = read_picture(tmp_path / "in.fits")
    assert picture.frames.dtype == dtype
    assert np.argwhere(~picture.valid[0, ..., 0]).tolist() == [[2, 3]]
    assert 1 <= picture.frames.min() <= picture.frames.max() <= 120
    write_picture(tmp_path / name, picture)
    with fits.open(tmp_path / name, do_not_scale_image_data=True) as written:
        assert np.argwhere(written[-1].data == written[-1].header["BLANK"]).tolist() == [[2, 3]]
        assert np.array_equal(written[-1].data.astype(int) + written[-1].header.get("BZERO", 0), values)


def test_scaled_integers_are_physical_values(tmp_path):
    unit = fits.PrimaryHDU(np.array([[1, 2], [-99, 4]], "i2"))
    unit.header.update(BSCALE=0.5, BZERO=10, BLANK=-99)
    unit.writeto(tmp_path / "in.fits")
    write_picture(tmp_path / "out.fits", read_picture(tmp_path / "in.fits"))
    assert np.array_equal(fits.getdata(tmp_path / "out.fits"), [[10.5, 11], [np.nan, 12]], equal_nan=True)


def flags(dtype="i2", rest=0, **places):
    values = np.full((12, 14), rest, dtype)
    values[0, 0], values[1, 1] = places.get("first", rest), places.get("second", rest)
    return values


@pytest.mark.parametrize(
    ("companion", "cards", "bad"),
    [
        (image(flags(first=16, second=4), "DQ"), {}, [0, 1]),
        (image(flags("u4", first=5, second=4), "DQ"), {"TELESCOP": "JWST"}, [0]),
        (image(flags("u1", first=1), "MASK"), {}, [0]),
        (image(flags(rest=32, second=256), "MASK", MP_NO_DATA=8, MP_DETECTED=5), {}, [1]),
        (image(flags("f4", rest=3, first=0), "WHT"), {}, [0]),
    ],
)
def test_quality_units_mark_pixels_and_keep_marking_them(tmp_path, companion, cards, bad):
    picture = read_picture(saved(tmp_path / "in.fits", image(noise(), "SCI"), companion, **cards))
    assert np.argwhere(~picture.valid[0, ..., 0]).tolist() == [[each, each] for each in bad]
    write_picture(tmp_path / "out.fits", picture)
    assert np.array_equal(fits.getdata(tmp_path / "out.fits", "SCI"), noise())
    assert np.array_equal(read_picture(tmp_path / "out.fits").valid, picture.valid)


def test_each_chip_has_its_own_flags(tmp_path):
    chips = [image(noise(), "SCI", 1), image(noise(), "SCI", 2)]
    chips += [image(flags(second=4), "DQ", 2), image(flags(first=4), "DQ", 1)]
    assert np.argwhere(~read_picture(saved(tmp_path / "a.fits", *chips)).valid).tolist() == [
        [0] * 4,
        [1, 1, 1, 0],
    ]


@pytest.mark.parametrize("mask", [flags(rest=1, first=0), flags(first=1, second=2)])
def test_a_mask_that_may_mean_something_else_is_not_used_but_named(tmp_path, mask):
    with pytest.warns(InputWarning, match="MASK unit is not used"):
        assert read_picture(saved(tmp_path / "a.fits", image(noise()), image(mask, "MASK"))).valid is None


@pytest.mark.parametrize(
    ("cards", "size"),
    [
        (SKY, (0.18, 0.18)),
        ({"CTYPE1": "GLON-CAR", "CDELT1": -1 / 3600, "CDELT2": 1 / 1800}, (1, 2)),
        ({"CUNIT1": "mas", "CDELT1": 30, "CDELT2": 30}, (0.03, 0.03)),
        ({"PIXELSCL": 0.031, "CDELT1": 1.0, "CDELT2": 1.0}, (0.031, 0.031)),
    ],
)
def test_the_pixel_size_is_in_arcseconds(tmp_path, cards, size):
    found = read_picture(saved(tmp_path / "a.fits", image(noise(), **cards))).metadata.pixel_size
    assert found == PixelSize(*map(pytest.approx, size), unit="arcsec")


def test_of_several_kernels_one_must_be_chosen(tmp_path):
    units = image(noise(), "OVERSAMP", PIXELSCL=0.01), image(noise(shape=(3, 4)), "DET_SAMP", PIXELSCL=0.04)
    path = saved(tmp_path / "psf.fits", *units)
    with pytest.raises(InputError, match=r"2 kernels: OVERSAMP \(12 x 14\), DET_SAMP \(3 x 4\); choose one"):
        read_kernel(path)
    for choice in (":DET_SAMP", ":2", "[2]"):
        assert np.array_equal(read_kernel(f"{path}{choice}"), noise(shape=(3, 4)))
    assert read_whole_kernel(f"{path}:det_samp").metadata.pixel_size.x == 0.04


@pytest.mark.parametrize("missing", [2881, 4000, 9000])
def test_a_file_cut_short_after_its_pictures_is_an_error(two_chips, missing):
    two_chips.write_bytes(two_chips.read_bytes()[:-missing])
    with pytest.raises(InputError, match="cut short"):
        read_picture(two_chips)


def test_a_card_that_breaks_the_standard_costs_that_card_only(tmp_path):
    path = saved(tmp_path / "a.fits", image(noise(), OBJECT="M13", OBSERVER="a-b"))
    path.write_bytes(path.read_bytes().replace(b"a-b", b"a\tb"))
    with pytest.warns(InputWarning, match="without the illegible FITS cards OBSERVER"):
        write_picture(tmp_path / "b.fits", read_picture(path))
    assert fits.getval(tmp_path / "b.fits", "OBJECT", ext=1) == "M13"


def test_a_header_that_would_keep_astropy_busy_for_ever_is_refused(tmp_path):
    path = saved(tmp_path / "a.fits", fits.CompImageHDU(noise("i2")))
    path.write_bytes(
        path.read_bytes().replace(b"ZNAXIS  =" + b"2".rjust(21), b"ZNAXIS  =" + b"99999999".rjust(21))
    )
    with pytest.raises(InputError, match="ZNAXIS card"):
        read_picture(path)
