"""Damaged files give a picture or an `InputError`, and whatever is read can be written.

FUZZ_ROUNDS in the environment asks for a longer search than the usual quick one.
"""

import contextlib
import os
import random
import re

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import tifffile
from astropy.io import fits
from PIL import Image

from lprestore import InputError
from lprestore.files.kernels.kernel_io import read_whole_kernel
from lprestore.files.pictures.masks import read_mask
from lprestore.files.pictures.picture_io import read_picture, write_picture
from tests.files.test_format_pairs import GRAY, SOURCES

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "15"))
NUMBERS = [b"0", b"-1", b"1", b"3", b"99999999", b"1e999", b"nan", b"0.5", b"T", b"''"]
WORDS = [b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\1\0\0\0", b"\0\0\0\1", b"\0\0\1\0"]


def animation(path):
    Image.fromarray(GRAY).save(path, save_all=True, append_images=[Image.fromarray(GRAY[::-1])])


def packed_sky(path):
    unit = fits.CompImageHDU(GRAY.astype("i2"), fits.Header({"CRPIX1": 2.0, "CDELT1": 0.1, "BLANK": 40}))
    fits.HDUList([fits.PrimaryHDU(), unit, fits.ImageHDU(GRAY // 170, name="DQ")]).writeto(path)


PICTURES = SOURCES | {
    "film.png": animation,
    "film.gif": animation,
    "tiles.tif": lambda path: tifffile.imwrite(path, GRAY, tile=(16, 16), compression="lzw"),
    "sky.fits.fz": packed_sky,
}
CELLS = np.array([np.eye(2) * 1j, "text", {"a": np.eye(3)}, scipy.sparse.eye(3, format="csc")], object)
KERNELS = {
    "cells.mat": lambda path: scipy.io.savemat(path, {"c": CELLS}),
    "packed.mat": lambda path: scipy.io.savemat(path, {"k": np.eye(3)}, do_compression=True),
    "old.mat": lambda path: scipy.io.savemat(path, {"k": np.eye(3)}, format="4"),
    "arrays.npz": lambda path: np.savez(path, k=np.eye(3)),
    "list.csv": lambda path: path.write_text(
        "x,y,v\n" + "".join(f"{n % 4},{n // 4},0.{n}\n" for n in range(12))
    ),
}


def damaged(data, dice):
    """With another number in a header's text, an extreme binary word, or any other byte; or cut short."""
    data = bytearray(data)
    for _ in range(dice.randint(1, 3)):
        numbers, place, kind = (
            list(re.finditer(rb"\d+", bytes(data))),
            dice.randrange(len(data)),
            dice.random(),
        )
        if kind < 0.35 and numbers:
            end, new = dice.choice(numbers).end(), dice.choice(NUMBERS)
            data[max(end - len(new), 0) : end] = new
        elif kind < 0.65:
            data[place - place % 2 : place - place % 2 + 4] = dice.choice(WORDS)
        elif kind < 0.95:
            data[place] = dice.randrange(256)
        else:
            del data[place + 1 :]
    return bytes(data)


def variants(path, save):
    save(path)
    sound, dice = path.read_bytes(), random.Random(path.name)
    for _ in range(ROUNDS):
        path.write_bytes(damaged(sound, dice))
        yield path


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", PICTURES)
def test_a_damaged_picture_is_refused_or_can_be_written(tmp_path, name):
    for number, path in enumerate(variants(tmp_path / name, PICTURES[name])):
        with contextlib.suppress(InputError):
            picture = read_picture(path, max_pixels=10**6)
            assert picture.frames.size > 0
            assert picture.frames.shape[3] in (1, 3)
            part = picture.cropped(*(range(side // 2, side) for side in picture.frames.shape[1:3]))
            other = ("a.tif", "a.ome.tif", "a.jpg", "a.png", "a.fits")[number % 5]
            write_picture(tmp_path / other, picture)
            write_picture(tmp_path / f"b{name.replace('gif', 'tif')}", part)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", KERNELS)
def test_a_damaged_kernel_or_mask_is_refused_or_read(tmp_path, name):
    for path in variants(tmp_path / name, KERNELS[name]):
        with contextlib.suppress(InputError):
            assert read_whole_kernel(f"{path}:1").frames.ndim == 4
        with contextlib.suppress(InputError):
            assert read_mask(path).dtype == bool
