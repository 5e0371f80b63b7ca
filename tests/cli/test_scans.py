"""ISMRMRD and fastMRI files, and the axes and limits of k-space in every format."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile

from benchmarks.common import psnr
from lprestore import InputError, cs_recover
from lprestore.files.measurements.scans import read_scan
from tests.kspace import LINES, MAPS, OBJECT, PHASE, load_cfl, save_cfl, scan
from tests.sensing.test_departures import BALL, volume_spectrum

QUICK = "--prior", "dct", "--iterations", 6
NOISE_SCAN, CALIBRATION, REVERSED, NAVIGATOR = 1 << 18, 1 << 19, 1 << 21, 1 << 22
# The readout, of 48 pixels, is sampled twice as finely as it need be.
VIEWS = np.pad(MAPS * OBJECT * PHASE, ((0, 0), (24, 24), (0, 0)))
FULL = scan(VIEWS, mask=1)
COUNTERS = "kspace_encode_step_1 kspace_encode_step_2 average slice contrast phase repetition set".split()  # noqa: SIM905
COUNTS = "number_of_samples active_channels discard_pre discard_post center_sample encoding_space_ref".split()  # noqa: SIM905
HEAD = np.dtype([("flags", "u8"), *((name, "u2") for name in COUNTS), ("idx", [(n, "u2") for n in COUNTERS])])


def header(trajectory="cartesian", mode="embedded", lines=41):
    def space(name, x):
        sides = f"<x>{x}</x><y>{lines}</y><z>1</z>"
        return f"<{name}><matrixSize>{sides}</matrixSize><fieldOfView_mm>{sides}</fieldOfView_mm></{name}>"

    return (
        '<ismrmrdHeader xmlns="http://www.ismrm.org/ISMRMRD"><encoding>'
        f"{space('encodedSpace', 96)}{space('reconSpace', 48)}<trajectory>{trajectory}</trajectory>"
        f"<parallelImaging><calibrationMode>{mode}</calibrationMode></parallelImaging></encoding></ismrmrdHeader>"
    )


def readout(values, line=0, flags=0, echo=48, **counters):
    head = np.zeros((), HEAD)
    head["flags"], head["center_sample"] = flags, echo
    head["active_channels"], head["number_of_samples"] = values.shape
    for name, value in {"kspace_encode_step_1": line, **counters}.items():
        head["idx"][name] = value
    return head, np.ascontiguousarray(values, np.complex64).view(np.float32).ravel()


def save_ismrmrd(readouts, **more):
    rows = np.empty(len(readouts), [("head", HEAD), ("data", h5py.vlen_dtype(np.float32))])
    for row, index in enumerate(np.random.RandomState(0).permutation(len(readouts))):
        rows[row] = readouts[index]
    with h5py.File("scan.h5", "w") as file:
        file["dataset/xml"], file["dataset/data"] = [header(**more)], rows
    return "scan.h5"


def lines_of(kspace, chosen=LINES, **more):
    return [readout(kspace[..., line], line, **more) for line in np.flatnonzero(chosen)]


def quality(name):
    return pytest.approx(psnr(np.abs(cs_recover(name, prior="dct", iterations=6).image), OBJECT.T), abs=0.05)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(lprestore_cli):
    pass


def test_lines_are_sorted_averaged_and_kept_apart_from_other_readouts():
    others = [readout(FULL[..., 0], 20, NAVIGATOR), readout(FULL[:, :50, 1], 0, NOISE_SCAN)]
    first = lines_of(0.5 * FULL[:, 24:], echo=24) + lines_of(1.5 * FULL[:, 24:], echo=24, average=1)
    read = read_scan(save_ismrmrd(first + lines_of(2 * FULL, slice=3) + others), 10**6)
    expected = np.stack([FULL * (np.arange(96) >= 24)[:, None], 2 * FULL]) * LINES
    assert np.allclose(read.kspace.squeeze(), expected.swapaxes(2, 3), atol=1e-5)
    assert np.array_equal(read.noise, FULL[:, :50, 1])


def test_the_readouts_oversampling_is_cropped():
    assert quality(save_ismrmrd(lines_of(FULL))) == 43.03


def test_a_separate_calibration_scan_gives_the_sensitivities_and_not_its_contrast():
    flat = scan(np.pad(MAPS * (OBJECT > 0) * PHASE, ((0, 0), (24, 24), (0, 0))), mask=1)
    calibration = lines_of(flat, abs(np.arange(41) - 20) < 8, flags=CALIBRATION)
    assert (
        quality(save_ismrmrd(lines_of(FULL, np.arange(41) % 2 == 0) + calibration, mode="separate")) == 40.92
    )


def test_a_noise_scan_whitens_the_coils():
    deviations = np.array([1, 1, 12, 1])[:, None, None] * 0.005
    noise = deviations * (np.random.RandomState(3).randn(4, 96, 45, 2) @ [1, 1j])
    scans = [readout(noise[..., line], flags=NOISE_SCAN) for line in range(41, 45)]
    assert quality(save_ismrmrd(lines_of(scan(VIEWS, 0, 1) + noise[..., :41]) + scans)) == 37.53


@pytest.mark.parametrize("coils", [True, False])
def test_a_fastmri_file_gives_its_slices_cropped(lprestore_cli, coils):
    kspace = LINES * (FULL if coils else scan(np.pad(OBJECT * PHASE, ((24, 24), (0, 0))), mask=1))
    with h5py.File("knee.h5", "w") as file:
        file["kspace"], file["ismrmrd_header"] = np.stack([kspace, 0.5 * kspace]), header()
    run = lprestore_cli("cs-recover", "knee.h5", *QUICK, "-o", "x.tif")
    assert (run.code, run.err) == (0, "")
    assert np.abs(tifffile.imread("x.tif") - [OBJECT, 0.5 * OBJECT]).mean() < 0.015


@pytest.mark.parametrize(
    ("readouts", "more", "cause"),
    [
        (lines_of(FULL), {"trajectory": "spiral"}, "'spiral', and only Cartesian"),
        (lines_of(FULL, flags=REVERSED), {}, "echo-planar"),
        (lines_of(FULL, flags=NOISE_SCAN), {}, "no lines of an image"),
        (lines_of(FULL), {"lines": 10**6}, "past the limit"),
        ([*lines_of(FULL), readout(FULL[:3, :, 1], 1)], {}, "damaged"),
    ],
    ids=["spiral", "reversed", "noise", "huge", "uneven"],
)
def test_a_scan_that_cannot_be_read_names_its_cause(readouts, more, cause):
    with pytest.raises(InputError, match=cause):
        cs_recover(save_ismrmrd(readouts, **more))


def test_hdf5_that_holds_no_scan_or_points_elsewhere_is_refused():
    with h5py.File("other.h5", "w") as file:
        file["kspace"] = h5py.ExternalLink(save_ismrmrd(lines_of(FULL)), "dataset")
    with pytest.raises(InputError, match="ISMRMRD and fastMRI"):
        cs_recover("other.h5")


@pytest.mark.parametrize("source", ["k.npy", "k.cfl"])
@pytest.mark.parametrize("kind", ["npy", "cfl", "tif"])
def test_a_volume_and_its_reference_keep_the_axes_of_the_kspace(lprestore_cli, source, kind):
    kspace = volume_spectrum(BALL * 1j) * (np.add.outer(np.arange(12), np.arange(16)) % 9 > 0)[..., None]
    np.save("k.npy", kspace), save_cfl("k", kspace)
    np.save("true.npy", BALL), save_cfl("true", BALL), tifffile.imwrite("true.tif", BALL)
    scored = "--reference", f"true.{kind}", "--report", "r.json"
    assert lprestore_cli("cs-recover", source, *QUICK, "-o", f"x.{kind}", *scored).code == 0
    image = load_cfl("x") if kind == "cfl" else {"npy": np.load, "tif": tifffile.imread}[kind](f"x.{kind}")
    measured = psnr(np.abs(image.squeeze()), BALL)
    assert measured == pytest.approx(28.60, abs=0.05)
    assert json.loads(Path("r.json").read_text())["results"][0]["psnr"] == pytest.approx(measured, abs=0.5)


@pytest.mark.parametrize("name", ["k.cfl", "k.npy", "k.npz", "k.h5"])
def test_the_limit_counts_every_slice(lprestore_cli, name):
    kspace = np.stack([scan(MAPS * OBJECT * PHASE)] * 3)
    np.save("k.npy", kspace), np.savez("k.npz", kspace), save_cfl("k", kspace.T.reshape(41, 48, 1, 4, 1, 3))
    with h5py.File("k.h5", "w") as file:
        file["kspace"] = kspace
    run = lprestore_cli("cs-recover", name, "--max-pixels", 2 * 48 * 41, "-o", "x.npy")
    assert "in 3 planes, past the limit" in run.err
