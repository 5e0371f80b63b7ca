"""A limit on the size of files stands in for a full disk: a write is cut short, and the next one fails."""

import numpy as np
import pytest

import lprestore
from lprestore import InputError
from lprestore.files.kernels.kernel_io import write_kernel
from lprestore.files.measurements.measurement_file import write_measurements
from lprestore.files.pictures.picture_io import WRITABLE, Picture, write_picture

resource = pytest.importorskip("resource")

VALUES = np.random.default_rng(0).integers(0, 255, (24, 24), "u1")
WRITERS = {
    **{
        f"picture{suffix}": lambda path: write_picture(path, Picture.of(VALUES))
        for suffix in WRITABLE
        if "zarr" not in suffix
    },
    **{f"kernel.{suffix}": lambda path: write_kernel(path, VALUES / 255) for suffix in ("txt", "npy", "png")},
    "measurements.npz": lambda path: write_measurements(path, lprestore.cs_sample(VALUES, 0.5, block=4)),
}


@pytest.mark.filterwarnings("ignore::lprestore.InputWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_the_old_file_stays_whole_wherever_the_room_ends(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    whole, usual = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    for room in (10, len(whole) // 2, len(whole) - 1):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
        try:
            with pytest.raises(InputError, match=f"{name}: cannot be written"):
                WRITERS[name](path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert [each.read_bytes() for each in tmp_path.iterdir()] == [whole]
