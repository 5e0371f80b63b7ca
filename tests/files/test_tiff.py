import numpy as np
import pytest
import tifffile

from lprestore import InputError, InputWarning
from lprestore.core import paging
from lprestore.files import scratch
from lprestore.files.pictures import layout
from lprestore.files.pictures.picture_io import read_picture, write_picture


def noise(shape, dtype="u2", top=250):
    return np.random.default_rng(0).integers(0, top, shape).astype(dtype)


@pytest.fixture(params=["in memory", "piece by piece"], autouse=True)
def _either_size(request, monkeypatch):
    """Every test also runs down the path of large pictures."""
    if request.param == "piece by piece":
        monkeypatch.setattr(scratch, "LARGE_BYTES", 16)
        monkeypatch.setattr(paging, "_BAND_BYTES", 300)
        monkeypatch.setattr(layout, "_BLOCK_BYTES", 500)


@pytest.fixture
def source(tmp_path):
    return tmp_path / "in.tif"


def rewritten(source):
    write_picture(target := source.with_name("out.tif"), read_picture(source))
    return tifffile.TiffFile(target)


@pytest.mark.parametrize(
    "storage",
    [
        {},
        {"byteorder": ">"},
        {"bigtiff": True},
        {"compression": "lzw", "predictor": True, "rowsperstrip": 7},
        {"compression": "zlib", "tile": (16, 32), "byteorder": ">"},
        {"tile": (16, 16)},
        {"compression": "packbits", "planarconfig": "separate"},
        {"planarconfig": "separate"},
    ],
    ids=str,
)
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_storage_does_not_change_the_picture(source, storage, dtype):
    values = noise((37, 41, 3), dtype)
    stored = np.moveaxis(values, 2, 0) if "planarconfig" in storage else values
    tifffile.imwrite(source, stored, photometric="rgb", **storage)
    frames = read_picture(source).frames
    assert frames.dtype == dtype
    assert np.array_equal(frames, values[None])
    with rewritten(source) as written:
        assert np.array_equal(written.asarray(), stored)


def test_jpeg_inside_tiff_is_rgb(source):
    tifffile.imwrite(source, np.full((32, 32, 3), (200, 40, 90), np.uint8), compression="jpeg")
    assert np.abs(read_picture(source).frames.astype(int) - (200, 40, 90)).max() <= 2


@pytest.mark.parametrize(
    ("axes", "stack"), [("ZYX", (3,)), ("CYX", (3,)), ("TYX", (4,)), ("TZCYX", (2, 3, 2))]
)
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_an_imagej_stack_keeps_its_axes_and_pixel_size(source, axes, stack, compression):
    values, fields = noise((*stack, 9, 11)), {"axes": axes, "spacing": 0.5, "unit": "um", "Info": "a\nb"}
    tifffile.imwrite(source, values, imagej=True, resolution=(8, 4), metadata=fields, compression=compression)
    assert np.array_equal(read_picture(source).frames, values.reshape(-1, 9, 11, 1))
    with rewritten(source) as written:
        assert np.array_equal(written.asarray(), values)
        assert written.series[0].axes == axes
        assert written.pages[0].resolution == (8, 4)
        assert [written.imagej_metadata[key] for key in ("spacing", "unit", "Info")] == [0.5, "um", "a\nb"]


@pytest.mark.parametrize(
    ("axes", "shape"), [("CYX", (3, 9, 11)), ("CZYX", (3, 2, 9, 11)), ("ZYXS", (2, 9, 11, 3))]
)
def test_an_ome_stack_keeps_its_axes_pixel_size_and_channels(source, axes, shape):
    values = noise(shape)
    fields = {"axes": axes, "PhysicalSizeX": 0.11, "PhysicalSizeXUnit": "µm"}
    fields["Channel"] = {"Name": ["DAPI", "a <b> & c", "Cy5"] if "C" in axes else ["light"]}
    tifffile.imwrite(
        source, values, ome=True, metadata=fields, photometric="rgb" if "S" in axes else "minisblack"
    )
    assert read_picture(source).frames.shape[1:] == (9, 11, 3 if "S" in axes else 1)
    with rewritten(source) as written, tifffile.TiffFile(source) as given:
        assert np.array_equal(written.asarray(), values)
        assert written.series[0].axes == axes
        before, after = (tifffile.xml2dict(each.ome_metadata)["OME"]["Image"] for each in (given, written))
        assert after["Pixels"] == before["Pixels"]


def test_pages_written_one_by_one_are_a_stack(source):
    values = noise((3, 9, 11))
    for page in values:
        tifffile.imwrite(source, page, append=True)
    with rewritten(source) as written:
        assert np.array_equal(written.asarray(), values)
        assert [page.photometric for page in written.pages] == [tifffile.PHOTOMETRIC.MINISBLACK] * 3


@pytest.mark.parametrize(
    ("shape", "planar"), [((9, 11, 3), "contig"), ((5, 9, 11), "separate"), ((2, 9, 11, 2), "contig")]
)
def test_samples_that_are_no_colours_are_planes(source, shape, planar):
    values = noise(shape)
    tifffile.imwrite(source, values, photometric="minisblack", planarconfig=planar, metadata=None)
    planes = np.moveaxis(values, -1, -3) if planar == "contig" else values
    assert np.array_equal(read_picture(source).frames, planes.reshape(-1, 9, 11, 1))
    with rewritten(source) as written:
        assert np.array_equal(written.asarray(), values)


def test_a_picture_of_another_size_is_left_out_aloud_but_a_thumbnail_in_silence(source):
    with tifffile.TiffWriter(source) as writer:
        writer.write(noise((4, 4)), subfiletype=1, metadata=None)
        writer.write(noise((9, 11)), metadata=None)
        writer.write(noise((6, 5)), metadata=None)
    with pytest.warns(InputWarning, match="1 picture"):
        assert read_picture(source).frames.shape == (1, 9, 11, 1)


@pytest.mark.parametrize(("dtype", "bits", "white"), [("?", 1, 255), ("u1", 8, 255), ("u2", 16, 65535)])
def test_min_is_white_is_inverted(source, dtype, bits, white):
    values = noise((9, 16), dtype, 2**bits)
    tifffile.imwrite(source, values, photometric="miniswhite")
    expected = white - values * (white // (2**bits - 1))
    assert np.array_equal(read_picture(source).frames[0, ..., 0], expected)


def test_premultiplied_colours_are_divided_by_their_alpha(source):
    tifffile.imwrite(source, np.full((4, 4, 4), (10, 20, 51, 51), np.uint8), extrasamples=["assocalpha"])
    assert read_picture(source).samples()[0, 0].tolist() == [50, 100, 255, 51]


def test_imagej_s_palette_is_only_a_tint(source):
    values, green = noise((9, 11), "u1"), np.outer([0, 256, 0], np.arange(256)).astype("u2")
    tifffile.imwrite(source, values, imagej=True, colormap=green)
    with rewritten(source) as written:
        assert np.array_equal(written.asarray(), values)
        assert np.array_equal(written.pages[0].colormap, green)


@pytest.mark.parametrize("flavour", [{"imagej": True}, {"ome": True}, {}, {"metadata": None}], ids=str)
@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("kept", [0.3, 0.5, 0.75])
def test_a_truncated_stack_is_an_error_and_not_fewer_planes(source, flavour, compression, kept):
    tifffile.imwrite(source, noise((5, 40, 40)), compression=compression, **flavour)
    source.write_bytes(source.read_bytes()[: int(kept * source.stat().st_size)])
    with pytest.raises(InputError, match=r"in\.tif: .*cut short"):
        read_picture(source)


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [(noise((4, 4), "c8"), {}, "complex64"), (noise((4, 4, 3), "u1"), {"photometric": "cielab"}, "CIELAB")],
)
def test_what_cannot_be_restored_is_named(source, values, options, cause):
    tifffile.imwrite(source, values, **options)
    with pytest.raises(InputError, match=cause):
        read_picture(source)


def test_the_limit_counts_every_plane(source):
    tifffile.imwrite(source, noise((5, 10, 10)))
    assert len(read_picture(source, max_pixels=500).frames) == 5
    with pytest.raises(InputError, match="in 5 planes, past the limit of 499"):
        read_picture(source, max_pixels=499)
