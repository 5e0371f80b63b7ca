import csv
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.io import savemat

from benchmarks.common import read_unit
from tests.kspace import MAPS, MASK, OBJECT, PHASE, load_cfl, save_cfl, scan, spectrum_of
from tests.pictures import ASTRONAUT, CAMERA, as_bytes, save

QUICK = "--prior", "gradient", "--iterations", 6
COILS = np.moveaxis(scan(MAPS * OBJECT * PHASE), 0, 2)
SMALL = CAMERA[100:116, 220:236]
PATTERNS = np.random.RandomState(0).rand(120, 16, 16) > 0.5
SUMS = (PATTERNS * SMALL).sum(axis=(1, 2))


def result_of(report):
    return json.loads(Path(report).read_text())["results"][0]


def test_kspace_in_every_format_gives_one_picture(lprestore_cli):
    run = lprestore_cli("cs-recover", save_cfl("k", COILS[None]), *QUICK, "-o", "x.cfl")
    assert (run.code, "4 coils" in run.out) == (0, True)
    assert load_cfl("x").shape == (1, 48, 41, *[1] * 13)
    expected = load_cfl("x").squeeze()
    np.savez("k.npz", mask=MASK, kspace=COILS)
    savemat("k.mat", {"data": COILS, "te": 3.0})
    for source in ("k", "k.hdr", "k.npz", "k.mat:data"):
        assert lprestore_cli("cs-recover", source, *QUICK, "-o", "x.npy", "--overwrite").code == 0
        assert np.array_equal(np.load("x.npy"), expected)
    scored = "--reference", save("truth.png", OBJECT), "--report", "r.json"
    assert lprestore_cli("cs-recover", "k.cfl", *QUICK, "-o", "x.tif", *scored).code == 0
    assert np.array_equal(tifffile.imread("x.tif"), np.abs(expected))
    assert result_of("r.json")["domain"] == "coils"
    assert result_of("r.json")["psnr"] == pytest.approx(41.80, abs=0.05)


def test_barts_slices_and_sensitivities_keep_their_dimensions(lprestore_cli):
    slices = np.stack([COILS, 2 * COILS], -1).reshape(48, 41, 1, 4, *[1] * 9, 2)
    two_sets = np.stack([np.moveaxis(MAPS, 0, 2)[:, :, None]] * 2, -1)
    given = save_cfl("k", slices), "--sensitivities", save_cfl("s", two_sets), *QUICK
    assert "2 sets" in lprestore_cli("cs-recover", *given, "-o", "x.cfl").err
    assert load_cfl("x").shape == (48, 41, *[1] * 11, 2, 1, 1)
    assert np.abs(load_cfl("x").squeeze()[..., 1] / 2 - OBJECT * PHASE).mean() < 0.02
    assert lprestore_cli("cs-recover", *given, "-o", "x.tif").code == 0
    assert tifffile.imread("x.tif").shape == (2, 48, 41)
    assert "cannot hold 2 planes" in lprestore_cli("cs-recover", *given, "-o", "x.png").err


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda: Path("k.cfl").write_bytes(Path("k.cfl").read_bytes()[:999]), "k.cfl: it holds 999 bytes"),
        (lambda: Path("k.hdr").write_text("# Dimensions\n100000 100000 1 32\n"), "100000 x 100000 x 32"),
        (lambda: Path("k.hdr").write_text("ENVI\nsamples = 48\n"), "k.hdr: this is no BART header"),
        (lambda: Path("k.hdr").write_text("# Dimensions\n48 -41 1 4\n"), "no BART header"),
        (lambda: Path("k.hdr").unlink(), "k.hdr is missing"),
    ],
    ids=["cut", "claims", "foreign", "negative", "alone"],
)
def test_a_broken_cfl_is_refused(lprestore_cli, damage, cause):
    save_cfl("k", COILS[:, :, None])
    damage()
    run = lprestore_cli("cs-recover", "k.cfl", "-o", "x.cfl")
    assert (run.code, cause in run.err, [*Path().glob("x.*")]) == (1, True, [])


def test_no_output_lands_on_the_other_half_of_an_input(lprestore_cli):
    save_cfl("k", COILS[:, :, None])
    assert "would replace" in lprestore_cli("cs-recover", "k.hdr", "-o", "k.cfl", "--overwrite").err


def test_a_complex_picture_is_sampled_from_a_config_into_a_cfl(lprestore_cli):
    np.save("a.npy", OBJECT * PHASE)
    Path("c.yaml").write_text("domain: Fourier\n")
    flags = "--config", "c.yaml", "--mask", save("m.png", MASK * 1.0)
    assert lprestore_cli("cs-sample", "a.npy", *flags, "-o", "k.cfl").code == 0
    assert np.allclose(load_cfl("k").squeeze(), MASK * spectrum_of(OBJECT * PHASE), atol=1e-5)


def test_scratches_are_filled_and_the_masks_sign_is_shown(lprestore_cli):
    picture, valid = as_bytes(ASTRONAUT[60:100, 120:170]), np.ones((40, 50), bool)
    valid[18:20] = False
    Image.fromarray(picture * valid[..., None]).save("a.png", dpi=(300, 300))
    Image.fromarray(valid).save("valid.png")
    Image.fromarray(~valid).save("damage.png")
    run = lprestore_cli("cs-recover", "a.png", "--mask", "valid.png", *QUICK, "-o", "b.png")
    assert (run.code, run.err, "5% of the pixels (100) taken as missing" in run.out) == (0, "", True)
    with Image.open("b.png") as mended:
        assert round(mended.info["dpi"][0]) == 300
        assert np.array_equal(np.asarray(mended)[valid], picture[valid])
        assert np.abs(np.asarray(mended)[~valid] * 1.0 - picture[~valid]).mean() < 10
    wrong = "cs-recover", "a.png", "--mask", "damage.png", *QUICK
    assert "--invert-mask" in lprestore_cli(*wrong, "-o", "c.png").err
    Image.fromarray(np.dstack([picture, 255 * valid.astype(np.uint8)])).save("erased.png")
    for command in ((*wrong, "--invert-mask"), ("cs-recover", "erased.png", *QUICK)):
        assert lprestore_cli(*command, "-o", "d.png", "--overwrite").code == 0
        assert np.array_equal(read_unit("d.png"), read_unit("b.png"))
    assert "give --mask" in lprestore_cli("cs-recover", "a.png", "-o", "e.png").err


def test_a_text_table_and_pictures_of_the_patterns(lprestore_cli):
    def recovered(values, patterns, *more):
        run = lprestore_cli(
            "cs-recover", values, "--matrix", patterns, *more, *QUICK, "-o", "x.npy", "--overwrite"
        )
        assert run.code == 0, run.err
        return np.load("x.npy")

    np.save("y.npy", SUMS)
    np.save("A.npy", PATTERNS.reshape(120, -1))
    expected = recovered("y.npy", "A.npy", "--shape", "16x16")
    tifffile.imwrite("stack.tif", 255 * PATTERNS.astype(np.uint8), photometric="minisblack")
    Path("shown").mkdir()
    for number, pattern in enumerate(PATTERNS):
        Image.fromarray(pattern).save(f"shown/p{number}.png")
    lines = [f"{number};{value:.9f}".replace(".", ",") for number, value in enumerate(SUMS, 1)]
    Path("y.csv").write_text("\r\n".join(["Nr;Spannung", *lines]), "utf-16")
    Path("y.txt").write_text("\n".join(line.split(";")[1] for line in lines))
    for values, patterns in [("y.csv", "stack.tif"), ("y.txt", "shown")]:
        assert np.allclose(recovered(values, patterns), expected, atol=1e-4)


def test_compare_takes_a_domain_and_its_report_repeats_it(lprestore_cli):
    sampling = "--rate", 0.4, "--mask", save("m.png", MASK * 1.0)
    methods = "--domain", "fourier", "--prior", "gradient"
    assert lprestore_cli("compare", save("a.png", OBJECT), *sampling, *methods, "-o", "out").code == 0
    by_rate, by_mask = csv.DictReader(Path("out/report.csv").read_text("utf-8-sig").splitlines())
    assert (by_rate["domain"], by_mask["mask"]) == ("fourier", "m.png")
    assert float(by_mask["psnr"]) > float(by_mask["input_psnr"]) + 3
    assert (
        lprestore_cli("compare", "a.png", "--rate", 0.4, "--config", "out/report.json", "-o", "again").code
        == 0
    )
    assert result_of("again/report.json")["psnr"] == float(by_rate["psnr"])
