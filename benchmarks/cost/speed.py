"""Our time as ratios: to other tools, to our own transforms, and to ourselves on one thread."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import fft
from skimage import restoration

import lprestore
from benchmarks.cases.protocols import square_case
from benchmarks.common import SAMPLE_DATA, markdown_table, median_seconds
from lprestore.operators.fft.strips import Fourier, rows_of

SIDE = 2048
PAPER = {"config": "gisa", "boundary": "periodic"}
PAPER_ITERATIONS = 6
SCRIPT = """
import sys, numpy, imageio.v3
from skimage.restoration import richardson_lucy
picture = imageio.v3.imread(sys.argv[1]).astype("float32") / 255
restored = richardson_lucy(picture, numpy.loadtxt(sys.argv[2]), 30)
imageio.v3.imwrite(sys.argv[3], (restored.clip(0, 1) * 255).round().astype("uint8"))
"""


def on_all_cores(function):
    with fft.set_workers(-1):
        return function()


def ratio_rows(name, ours, repeats=5, **others):
    seconds = median_seconds({"ours": ours, **others}, repeats)
    return [
        [
            name,
            other.replace("_", " "),
            f"{seconds['ours']:.3f}",
            f"{seconds[other]:.3f}",
            f"{seconds['ours'] / seconds[other]:.3f}",
        ]
        for other in others
    ]


def transforms_alone(picture, kernel):
    """The paper's run: the picture's and the kernel's spectrum, and a pair of transforms an iteration."""
    fourier, out = Fourier(picture.shape), np.empty_like(picture)

    def run():
        fourier.forward(rows_of(picture))
        fourier.kernel_spectrum(kernel)
        for _ in range(PAPER_ITERATIONS):
            fourier.filter(rows_of(picture), lambda *_: None, out)

    return run


def deblur_rows():
    case = square_case(SIDE)
    given = case.blurred, case.kernel.astype(np.float32)
    lucy, wiener = partial(restoration.richardson_lucy, *given, 30), partial(restoration.wiener, *given, 0.01)
    defaults, paper = partial(lprestore.deblur, *given), partial(lprestore.deblur, *given, **PAPER)
    assert paper().iterations == PAPER_ITERATIONS
    return [
        *ratio_rows(
            "defaults",
            defaults,
            3,
            richardson_lucy=lucy,
            the_same_with_threaded_FFTs=partial(on_all_cores, lucy),
        ),
        *ratio_rows(
            "`--config gisa --boundary periodic`",
            paper,
            9,
            wiener=wiener,
            the_same_with_threaded_FFTs=partial(on_all_cores, wiener),
            its_own_FFTs=transforms_alone(*given),
        ),
        *ratio_rows(
            "defaults, one thread", partial(defaults, threads=1), 5, two_threads=partial(defaults, threads=2)
        ),
    ]


def recovery_rows():
    taken = lprestore.cs_sample(square_case(256).truth, 0.25)
    groups = np.random.RandomState(0).standard_normal((10_000, 36, 50)).astype(np.float32)
    eigh = partial(np.linalg.eigh, groups @ groups.swapaxes(1, 2))
    return ratio_rows(
        "`cs-recover`, 256 x 256", partial(lprestore.cs_recover, taken), 1, eigh_of_10000_Gram_matrices=eigh
    )


def command_rows():
    def process(*arguments):
        return partial(subprocess.run, arguments, check=True, stdout=subprocess.DEVNULL)

    python, kernel = sys.executable, SAMPLE_DATA / "kernels/shake4.txt"
    with tempfile.TemporaryDirectory() as folder:
        blurred, restored = Path(folder) / "blurred.png", Path(folder) / "restored.png"
        pixels = np.rint(255 * square_case(512).blurred).astype(np.uint8)
        Image.fromarray(pixels).save(blurred)
        lprestore.deblur(pixels, kernel)  # which stores the compiled code
        command = process(
            python, "-m", "lprestore", "deblur", blurred, "-k", kernel, "-o", restored, "--overwrite"
        )
        script = process(python, "-c", SCRIPT, blurred, kernel, restored)

        def first_run():
            command(env=os.environ | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)})

        usage, import_numpy = (
            process(python, "-m", "lprestore", "--help"),
            process(python, "-c", "import numpy"),
        )
        return [
            *ratio_rows("`--help`", usage, 9, import_numpy=import_numpy),
            *ratio_rows("the whole command, 512 x 512 PNG", command, a_richardson_lucy_script=script),
            *ratio_rows("the same, with nothing compiled", first_run, a_richardson_lucy_script=script),
        ]


def main():
    rows = deblur_rows() + recovery_rows() + command_rows()
    print(markdown_table(["ours", "against", "our seconds", "its seconds", "ratio"], rows))


if __name__ == "__main__":
    main()
