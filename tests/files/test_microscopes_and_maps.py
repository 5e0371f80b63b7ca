"""What OME, ImageJ and GeoTIFF files say beside their pixels."""

from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile

from lprestore import InputError, InputWarning
from lprestore.files.pictures.metadata import Metadata, Optics, PixelSize
from lprestore.files.pictures.picture_io import Picture, read_picture, write_picture

pytestmark = pytest.mark.filterwarnings("error::lprestore.InputWarning")


def noise(shape, dtype="u2", seed=0):
    return np.random.default_rng(seed).integers(0, 250, shape).astype(dtype)


def wells(path, axes, shapes, **fields):
    with tifffile.TiffWriter(path, ome=True) as writer:
        for number, shape in enumerate(shapes):
            described = {
                "axes": axes,
                "Name": f"well {number} é",
                "PhysicalSizeX": 0.1 * (number + 1),
                **fields,
            }
            colour = "rgb" if "S" in axes else "minisblack"
            writer.write(noise(shape, seed=number), photometric=colour, metadata=described)
    return path


@pytest.mark.parametrize(
    ("axes", "stack"),
    [("YX", ()), ("ZYX", (3,)), ("ZCYX", (3, 2)), ("CTZYX", (2, 3, 4)), ("THCYX", (2, 3, 2)), ("ZYXS", (2,))],
)
@pytest.mark.parametrize("name", ["out.ome.tif", "out.tif"])
def test_positions_stay_positions_with_their_axes_and_names(tmp_path, axes, stack, name):
    shape = (*stack, 9, 11, 3)[: len(axes)]
    fields = {"Channel": {"Name": ["DAPI", "α <b>"]}} if "C" in axes else {}  # noqa: RUF001
    source = wells(tmp_path / "in.ome.tif", axes, [shape] * 3, **fields)
    with pytest.warns(InputWarning, match="images differ in voxel size"):
        picture = read_picture(source)
    assert (picture.metadata.plane_axes, picture.metadata.stack) == ("M" + axes[: len(stack)], (3, *stack))
    write_picture(tmp_path / name, picture.with_frames(picture.frames + 1))
    with tifffile.TiffFile(tmp_path / name) as written, tifffile.TiffFile(source) as given:
        assert [(each.name, each.axes) for each in written.series] == [
            (each.name, axes) for each in given.series
        ]
        for before, after in zip(given.series, written.series, strict=True):
            assert np.array_equal(after.asarray(), before.asarray() + 1)
        before, after = (tifffile.xml2dict(each.ome_metadata)["OME"] for each in (given, written))
        del before["UUID"]
        assert after == before


def test_a_position_of_another_size_is_named_and_can_be_chosen_cropped_and_converted(tmp_path):
    source = wells(tmp_path / "in.ome.tif", "ZYX", [(2, 9, 11), (3, 8, 7)])
    with pytest.warns(InputWarning, match=r"left out: well 1 é \(3 x 8 x 7\); choose one as in"):
        assert read_picture(source).frames.shape == (2, 9, 11, 1)
    part = read_picture(f"{source}:well 1 é").cropped(range(1, 6), range(2, 6))
    write_picture(tmp_path / "out.tif", part, dtype="float32")
    with tifffile.TiffFile(tmp_path / "out.tif") as written:
        assert [(each.name, each.axes, each.dtype) for each in written.series] == [("well 1 é", "ZYX", "f4")]
        assert np.array_equal(written.asarray(), noise((3, 8, 7), seed=1)[:, 1:6, 2:6])
    assert read_picture(tmp_path / "out.tif").metadata.pixel_size == PixelSize(0.2, 0.2)


def test_the_optics_and_the_voxel_are_read_in_our_units(tmp_path):
    xml = """<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"><Instrument ID="Instrument:0">
    <Objective ID="Objective:0" LensNA="0.3"/><Objective ID="Objective:1" LensNA="1.2" Immersion="Water"/>
    </Instrument><Image ID="Image:0"><ObjectiveSettings ID="Objective:1"/>
    <Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16"
    SizeX="11" SizeY="9" SizeZ="2" SizeC="1" SizeT="1"
    PhysicalSizeX="65" PhysicalSizeXUnit="nm" PhysicalSizeY="0.07" PhysicalSizeZ="0.2">
    <Channel ID="Channel:0" Name="GFP" EmissionWavelength="510" AcquisitionMode="SpinningDiskConfocal"/>
    <TiffData/></Pixels></Image></OME>"""
    tifffile.imwrite(tmp_path / "a.tif", noise((2, 9, 11)), description=xml, metadata=None)
    metadata = read_picture(tmp_path / "a.tif").metadata
    assert metadata.pixel_size == PixelSize(0.065, 0.07, 0.2)
    assert metadata.optics == (Optics(1.2, 1.333, 510, None, "confocal"),)
    assert (metadata.channel_names, metadata.light) == (("GFP",), "linear")


@pytest.mark.parametrize(("name", "kind"), [("a.tif", "imagej"), ("a.ome.tif", "ome")])
def test_a_new_stack_is_stored_with_its_voxel_and_optics(tmp_path, name, kind):
    optics = Optics(1.4, 1.515, 460, 405, "confocal", 0.5), Optics(1.4, 1.515, modality="light sheet")
    size = PixelSize(0.125, 0.25, 0.3)
    metadata = Metadata(axes="ZCYX", stack=(3, 2), pixel_size=size, optics=optics)
    write_picture(tmp_path / name, Picture(noise((6, 9, 11, 1), "f4"), None, metadata))
    with tifffile.TiffFile(tmp_path / name) as written:
        assert (written.series[0].kind, written.series[0].axes) == (kind, "ZCYX")
    again = read_picture(tmp_path / name).metadata
    assert (again.pixel_size, again.optics) == (size, optics)


@pytest.mark.parametrize("unit", ["micron", "\\u00B5m", "\N{MICRO SIGN}m"])
def test_imagej_s_calibration_reaches_imagej_and_ome(tmp_path, unit):
    source, fields = tmp_path / "in.tif", {"axes": "ZYX", "unit": "#" * len(unit.encode()), "spacing": 0.5}
    tifffile.imwrite(source, noise((2, 9, 11)), imagej=True, resolution=(5, 4), metadata=fields)
    source.write_bytes(source.read_bytes().replace(b"=" + fields["unit"].encode(), b"=" + unit.encode(), 1))
    for name in ("out.tif", "out.ome.tif"):
        write_picture(tmp_path / name, read_picture(source))
    assert read_picture(tmp_path / "out.tif").metadata.pixel_size == PixelSize(0.2, 0.25, 0.5)
    pixels = ElementTree.fromstring(tifffile.tiffcomment(tmp_path / "out.ome.tif")).find("{*}Image/{*}Pixels")
    assert [pixels.get(f"PhysicalSize{axis}") for axis in "XYZ"] == ["0.2", "0.25", "0.5"]
    assert pixels.get("SizeZ") == "2"


@pytest.mark.parametrize(
    "shape", [(9, 11), (3, 9, 11), (2, 3, 9, 11), (2, 2, 2, 2, 9, 11), (9, 11, 3), (9, 11, 2)]
)
def test_a_name_that_says_ome_gives_ome(tmp_path, shape):
    np.save(tmp_path / "a.npy", noise(shape))
    write_picture(tmp_path / "a.OME.TIFF", read_picture(tmp_path / "a.npy"))
    with tifffile.TiffFile(tmp_path / "a.OME.TIFF") as written:
        assert written.series[0].kind == "ome"
        assert np.array_equal(written.asarray().reshape(shape), noise(shape))


@pytest.mark.parametrize(
    ("old", "new"), [(b'SizeZ="2"  ', b'SizeZ="999999999"'), (b"images=2", b"images=999999999")]
)
def test_a_description_that_claims_too_many_planes_is_refused_at_once(tmp_path, old, new):
    path, flavour = tmp_path / "a.tif", "ome" if b"Size" in old else "imagej"
    tifffile.imwrite(path, noise((2, 9, 11)), metadata={"axes": "ZYX"}, **{flavour: True})
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).encode().replace(old.strip(), new))
    with pytest.raises(InputError, match="999,999,999 planes, past the limit"):
        read_picture(path)


def test_a_fourth_band_that_is_no_alpha_is_restored_too(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", noise((9, 11, 4)), photometric="rgb", extrasamples=["unspecified"])
    picture = read_picture(tmp_path / "a.tif")
    assert (picture.frames.shape, picture.valid) == ((4, 9, 11, 1), None)
    write_picture(tmp_path / "b.tif", picture)
    with tifffile.TiffFile(tmp_path / "b.tif") as written:
        assert (written.pages[0].photometric, written.pages[0].extrasamples) == (2, (0,))
        assert np.array_equal(written.asarray(), noise((9, 11, 4)))


KEYS = (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32633))
TURNED = [3, 4, 0, 500, 4, -3, 0, 900, 0, 0, 0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({33550: [30, 20, 0], 33922: [0, 0, 0, 5e5, 4e6, 0]}, {33922: [0, 0, 0, 500150, 3999960, 0]}),
        ({33922: [0, 0, 0, 1, 2, 0, 9, 8, 0, 3, 4, 0]}, {33922: [-5, -2, 0, 1, 2, 0, 4, 6, 0, 3, 4, 0]}),
        ({34264: TURNED}, {34264: [3, 4, 0, 523, 4, -3, 0, 914, *TURNED[8:]]}),
    ],
)
def test_a_map_keeps_its_place_also_when_cropped(tmp_path, given, expected):
    tags = [KEYS, *((code, "d", len(values), values) for code, values in given.items())]
    tifffile.imwrite(tmp_path / "a.tif", noise((9, 11)), extratags=tags, byteorder=">")
    picture = read_picture(tmp_path / "a.tif")
    for part, place in ((picture, given), (picture.cropped(range(2, 9), range(5, 11)), given | expected)):
        write_picture(tmp_path / "b.tif", part)
        with tifffile.TiffFile(tmp_path / "b.tif") as written:
            assert written.geotiff_metadata["ProjectedCSTypeGeoKey"] == 32633
            assert {code: list(written.pages[0].tags[code].value) for code in place} == place


@pytest.mark.parametrize(
    ("axes", "order", "letter"), [("YXC", (2, 0, 1), "C"), ("YXZ", (2, 0, 1), "Z"), ("XYZ", (2, 1, 0), "Z")]
)
def test_declared_axes_count_in_whatever_order_they_are_stored(tmp_path, axes, order, letter):
    tifffile.imwrite(tmp_path / "a.tif", noise((9, 11, 6)), metadata={"axes": axes})
    picture = read_picture(tmp_path / "a.tif")
    assert np.array_equal(picture.frames[..., 0], noise((9, 11, 6)).transpose(order))
    assert picture.metadata.plane_axes == letter
