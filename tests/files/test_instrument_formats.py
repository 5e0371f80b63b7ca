"""The microscopes' own formats. ND2 and LIF have no writer, so stand-ins play their libraries."""

import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace as Fields
from xml.etree import ElementTree

import mrc
import numpy as np
import pytest
import tifffile
import zarr
from pylibCZIrw import czi

from lprestore import InputError
from lprestore.core.errors import collected_warnings
from lprestore.files.pictures.formats.tiff import tags
from lprestore.files.pictures.metadata import Metadata, Optics, PixelSize
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.picture_io import read_picture, write_picture

VALUES = np.random.default_rng(0).integers(0, 4000, (2, 2, 3, 10, 12), "u2")
ZEISS = """<ImageDocument><Metadata><Information><Image>
<ObjectiveSettings><ObjectiveRef Id="b"/><RefractiveIndex>1.33</RefractiveIndex></ObjectiveSettings>
<Dimensions><Channels>
<Channel Name="GFP"><AcquisitionMode>{}</AcquisitionMode><ChannelType>{}</ChannelType>
<EmissionWavelength>510</EmissionWavelength><PinholeSizeAiry>0.8</PinholeSizeAiry></Channel>
<Channel Name="ChD"><ContrastMethod>DIC</ContrastMethod></Channel></Channels></Dimensions></Image>
<Instrument><Objectives><Objective Id="a"><LensNA>0.4</LensNA></Objective>
<Objective Id="b"><LensNA>1.2</LensNA></Objective></Objectives></Instrument></Information>
<Scaling><Items><Distance Id="X"><Value>1e-7</Value></Distance><Distance Id="Z"><Value>0</Value></Distance>
</Items></Scaling></Metadata></ImageDocument>"""
LEICA = """<Element><Attachment Name="HardwareSetting" DataSourceTypeName="Confocal">
<ATLConfocalSettingDefinition NumericalAperture="1.3" RefractionIndex="1.46" PinholeAiry="0.9">
<DetectorList><Detector Channel="1" IsActive="0"/><Detector Channel="2" IsActive="1"/>
<Detector Name="PMT Trans" Channel="100" IsActive="1"/></DetectorList>
<Spectro><MultiBand Channel="1" LeftWorld="400" RightWorld="450"/>
<MultiBand Channel="2" LeftWorld="500" RightWorld="540" DyeName="Leica/FITC"/></Spectro>
<AotfList><Aotf><LaserLineSetting LaserLine="488" IntensityDev="2"/>
<LaserLineSetting LaserLine="496" IntensityDev="0"/><LaserLineSetting LaserLine="552" IntensityDev="9"/>
</Aotf></AotfList></ATLConfocalSettingDefinition></Attachment></Element>"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save_czi(monkeypatch, mode="LaserScanningConfocalMicroscopy", kind=""):
    with czi.create_czi("a.czi") as file:
        for scene, channel, z in np.ndindex(VALUES.shape[:3]):
            plane = {"C": channel, "Z": z}
            file.write(VALUES[scene, channel, z], location=(20 * scene, 0), plane=plane, scene=scene)
    monkeypatch.setattr(czi.CziReader, "raw_metadata", ZEISS.format(mode, kind))


def test_czi_keeps_its_scenes_apart_and_takes_the_objective_in_use(monkeypatch):
    save_czi(monkeypatch)
    picture = read_picture("a.czi")
    metadata = picture.metadata
    assert (metadata.axes, metadata.channel_names) == ("MCZYX", ("GFP", "ChD"))
    assert np.array_equal(picture.frames.reshape(VALUES.shape), VALUES)
    assert (metadata.pixel_size.x, metadata.pixel_size.z) == (pytest.approx(0.1), None)
    assert metadata.optics == (
        Optics(1.2, 1.33, 510, None, "confocal", 0.8),
        Optics(1.2, 1.33, modality="transmitted light"),
    )
    assert np.array_equal(read_picture("a.czi:2").frames.reshape(VALUES.shape[1:]), VALUES[1])
    with pytest.raises(InputError, match="past the limit of 1,000 pixels"):
        read_picture("a.czi", max_pixels=1000)


def test_what_zen_has_deconvolved_gets_the_square_of_its_psf(monkeypatch, lprestore_cli):
    save_czi(monkeypatch, "WideField", "&lt;DeconvolutionApplication/&gt;")
    typed = "psf", "--like", "a.czi", "--z-step", 300, "-o"
    assert "deconvolved already" in lprestore_cli(*typed, "square.tif").err
    lprestore_cli(*typed, "whole.tif", "--widefield")
    square, whole = (tifffile.imread(name)[:, 0] for name in ("square.tif", "whole.tif"))
    assert square == pytest.approx(whole**2 / np.sum(whole**2), rel=1e-4)


def test_raw_airyscan_is_refused(monkeypatch):
    save_czi(monkeypatch, kind="AiryScanRawSr")
    with pytest.raises(InputError, match=r"raw Airyscan .* ZEN"):
        read_picture("a.czi")


@pytest.mark.parametrize(
    ("text", "modality"), [("", "widefield"), ("Observation Mode: Confocal", "confocal")]
)
def test_nd2_has_no_made_up_z_step_and_knows_a_spinning_disk(monkeypatch, text, modality):
    lens = {"objectiveNumericalAperture": 0.75, "immersionRefractiveIndex": 1, "objectiveMagnification": 20}
    channel = Fields(
        channel=Fields(name="FAM/pH 9", emissionLambdaNm=525, excitationLambdaNm=None),
        microscope=Fields(**lens, pinholeDiameterUm=None, modalityFlags=["fluorescence", "camera"]),
        volume=Fields(axesCalibrated=(True, True, False)),
    )
    file = Fields(
        sizes=dict(zip("TPCYX", VALUES.shape, strict=True)),
        dtype=VALUES.dtype,
        metadata=Fields(channels=[channel] * 3),
        text_info={"description": text},
        voxel_size=lambda: (0.3, 0.3, 1.0),
        read_frame=VALUES.reshape(4, 3, 10, 12).__getitem__,
    )
    monkeypatch.setitem(sys.modules, "nd2", Fields(ND2File=lambda path: nullcontext(file)))
    Path("a.nd2").write_bytes(b"\xda\xce\xbe\x0a" + bytes(200))
    picture = read_picture("a.nd2")
    assert (picture.metadata.axes, picture.metadata.pixel_size) == ("MTCYX", PixelSize(0.3, 0.3))
    assert np.array_equal(picture.frames.reshape(VALUES.shape), VALUES.swapaxes(0, 1))
    assert picture.metadata.optics[2] == Optics(0.75, 1, 525, None, modality, magnification=20)


def test_lif_reads_a_scan_in_xz_with_its_bands_and_lasers(monkeypatch):
    scan = VALUES[0].swapaxes(0, 1)
    image = Fields(
        name="xzy",
        sizes=dict(zip("YCZX", scan.shape, strict=True)),
        dtype=scan.dtype,
        is_flim=False,
        coords={"X": [0, 1e-7], "Y": [0, 2e-7], "Z": [0, -4e-7]},
        xml_element=ElementTree.fromstring(LEICA),
        frame=lambda Y, C: scan[Y, C],
    )
    monkeypatch.setitem(
        sys.modules, "liffile", Fields(LifFile=lambda path: nullcontext(Fields(images=[image])))
    )
    Path("a.lif").write_bytes(b"p\0\0\0\1\0\0\0*\1\0\0\0<\0" + bytes(200))
    picture = read_picture("a.lif")
    assert (picture.metadata.axes, picture.metadata.channel_names) == ("CZYX", ("FITC", ""))
    assert np.array_equal(picture.frames.reshape(2, 10, 3, 12), scan.transpose(1, 2, 0, 3))
    assert picture.metadata.voxel_um == pytest.approx({"X": 0.1, "Y": 0.2, "Z": 0.4})
    assert picture.metadata.optics[0] == Optics(1.3, 1.46, 520, 488, "confocal", 0.9)
    assert picture.metadata.optics[1].modality == "transmitted light"


@pytest.mark.parametrize("contrast", [0, 0.5])
def test_deltavision_is_read_unless_it_is_raw_sim(contrast):
    z, y, x = np.indices((15, 64, 64))
    grating = 1 + contrast * np.cos(1.1 * x + 0.7 * y + 2 * np.pi * z / 5)
    counts = np.random.default_rng(0).poisson(200 * grating).astype("u2")
    mrc.save(
        counts,
        "a.dv",
        metadata={"dx": 0.125, "dy": 0.125, "dz": 0.25, "wave": [525, 0, 0, 0, 0], "LensNum": 10003},
    )
    if contrast:
        with pytest.raises(InputError, match="raw SIM"):
            read_picture("a.dv")
        return
    picture = read_picture("a.dv")
    assert np.array_equal(picture.frames[..., 0], counts)
    assert picture.metadata.pixel_size == PixelSize(0.125, 0.125, 0.25)
    assert picture.metadata.optics == (Optics(1.35, None, 525, None, "widefield", magnification=100),)


def test_lsm_states_its_objective_in_a_name_and_its_emission_as_a_band():
    stated = {
        **{"VoxelSizeX": 1e-7, "VoxelSizeY": 1e-7, "VoxelSizeZ": 1e-19, "DimensionZ": 1},
        "ScanInformation": {"Objective": "Plan-Apochromat 63x/1.40 Oil DIC M27"},
        "ChannelColors": {"ColorNames": ["Ch1-T1", "ChD-T1"]},
        "ChannelWavelength": np.array([[5e-7, 5.5e-7], [0, 0]]),
    }
    metadata = tags._with_lsm(Metadata(), stated)
    assert metadata.voxel_um == pytest.approx({"X": 0.1, "Y": 0.1})
    assert metadata.optics[0] == Optics(1.4, 1.515, pytest.approx(525), None, "confocal", magnification=63)
    assert metadata.optics[1].modality == "transmitted light"


def test_ome_zarr_0_5_is_read_at_its_finest_level_in_its_units():
    group = zarr.open_group("a.zarr", mode="w")
    group.create_array("s0", data=VALUES[0, 0], chunks=(2, 4, 5))
    finest = {"path": "s0", "coordinateTransformations": [{"type": "scale", "scale": [500, 50, 50]}]}
    image = {
        "axes": [{"name": name, "type": "space", "unit": "nanometer"} for name in "ZYX"],
        "datasets": [finest, {"path": "s1"}],
        "coordinateTransformations": [{"type": "scale", "scale": [1, 2, 2]}],
    }
    group.attrs["ome"] = {"version": "0.5", "multiscales": [image]}
    picture = read_picture("a.zarr")
    assert np.array_equal(picture.frames[..., 0], VALUES[0, 0])
    assert picture.metadata.voxel_um == pytest.approx({"X": 0.1, "Y": 0.1, "Z": 0.5})


@pytest.mark.parametrize("name", ["a.ome.zarr", "a.ome.tif", "a.tif"])
def test_scenes_channels_voxels_and_optics_read_back(name):
    optics = Optics(1.4, 1.515, 460, 405, "confocal", 0.7), Optics(1.4, 1.515, 520, modality="two-photon")
    stated = {"pixel_size": PixelSize(0.1, 0.2, 0.3), "optics": optics, "channel_names": ("α <b>", "b")}  # noqa: RUF001
    stated |= {"axes": "MCZYX", "stack": (2, 2, 3), "position_names": ("well A", "well B")}
    with collected_warnings() as warnings:
        write_picture(name, Picture(VALUES.reshape(-1, 10, 12, 1), None, Metadata(**stated)))
    back = read_picture(name)
    assert ({key: getattr(back.metadata, key) for key in stated}, warnings) == (stated, [])
    stored = zarr.open(f"{name}/1/0")[0] if name.endswith("zarr") else tifffile.imread(name, series=1)
    assert np.array_equal(stored, VALUES[1])


def test_a_store_is_replaced_only_when_asked_and_only_if_it_is_one(lprestore_cli):
    write_picture("a.zarr", Picture.of(VALUES[0, 0, 0]))
    Path("notes.zarr").mkdir()
    Path("notes.zarr/thesis.txt").write_text("precious")

    def blur(*more):
        return lprestore_cli("blur", "a.zarr", "-k", "gaussian:0.5", "-o", *more)

    assert blur("b.zarr").code == 0
    assert "exists already" in blur("b.zarr").err
    assert blur("b.zarr", "--overwrite").code == 0
    assert "is a folder" in blur("notes.zarr", "--overwrite").err
    assert "inside the input" in blur("a.zarr/0/b.tif").err
    assert sorted(each.name for each in Path().iterdir()) == ["a.zarr", "b.zarr", "notes.zarr"]


def test_without_the_extra_the_error_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylibCZIrw.czi", None)
    Path("a.czi").write_bytes(b"ZISRAWFILE" + bytes(200))
    with pytest.raises(InputError, match=r"lprestore\[microscopes\]"):
        read_picture("a.czi")


@pytest.mark.parametrize(
    ("name", "head", "words"),
    [
        ("a.ims", b"\x89HDF\r\n", "Imaris.*Fiji"),
        ("a.map", bytes(208) + b"MAP ", "MRC.*mrc2tif"),
        ("a.tif", b"\0\0\0\x18ftypmp42", "video.*ffmpeg"),
        ("a.png", b"%PDF-1.7", "PDF.*pdfimages"),
    ],
)
def test_a_well_known_format_is_refused_by_its_name(name, head, words):
    Path(name).write_bytes(head + bytes(300))
    with pytest.raises(InputError, match=words):
        read_picture(name)
