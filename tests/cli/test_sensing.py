import json
from pathlib import Path

import numpy as np
from scipy.io import savemat

from benchmarks.common import psnr, read_unit
from tests.pictures import CAMERA, save

PICTURE = CAMERA[100:150, 200:270]


def test_a_picture_is_recovered_from_its_file_alone_and_the_report_repeats_it(lprestore_cli):
    np.save("own.npy", np.random.RandomState(0).standard_normal((400, 33 * 33)))
    assert lprestore_cli("cs-sample", save("a.png", PICTURE), "--matrix", "own.npy", "-o", "m.npz").code == 0
    Path("own.npy").unlink()
    flags = "--iterations", 12, "--reference", "a.png", "--report", "r.json"
    assert lprestore_cli("cs-recover", "m.npz", "-o", "b.png", *flags).code == 0
    (entry,) = json.loads(Path("r.json").read_text())["results"]
    assert round(entry["psnr"], 3) == round(psnr(read_unit("b.png"), PICTURE), 3) > 29
    assert lprestore_cli("cs-recover", "m.npz", "-o", "c.png", "--config", "r.json").code == 0
    assert np.array_equal(read_unit("b.png"), read_unit("c.png"))


def test_bare_measurements_from_matlab(lprestore_cli):
    picture, matrix = PICTURE[:24, :40], np.random.RandomState(0).standard_normal((400, 24 * 40))
    savemat("d.mat", {"Phi": matrix, "y": matrix @ picture.ravel("F")})
    bare = "--matrix", "d.mat:Phi", "--shape", "24x40", "--order", "column"
    assert lprestore_cli("cs-recover", "d.mat:y", *bare, "--prior", "dct", "-o", "b.npy").code == 0
    assert psnr(np.load("b.npy"), picture) > 28


def test_a_truncated_file_is_named(lprestore_cli):
    lprestore_cli("cs-sample", save("a.png", PICTURE), "--rate", 0.1, "-o", "m.npz")
    Path("m.npz").write_bytes(Path("m.npz").read_bytes()[:5000])
    run = lprestore_cli("cs-recover", "m.npz", "-o", "b.png")
    assert (run.code, "m.npz" in run.err, Path("b.png").exists()) == (1, True, False)
