"""Volumes in tiles: the plan, its limits, and the seams."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
from distributed import LocalCluster
from hypothesis import given
from hypothesis import strategies as st

import lprestore
from benchmarks.cases.specimens import cell, photographed
from lprestore.deconvolution.boundary.padding import padded_shape
from lprestore.deconvolution.tiling.joining import Mosaic
from lprestore.deconvolution.tiling.plan import ONE_PIECE_VOXELS, plan_tiles
from lprestore.deconvolution.tiling.scheduling import Budget
from lprestore.deconvolution.tiling.tile import whole, within
from lprestore.pipeline.stacks import affordable_part
from lprestore.psf.shapes import gaussian
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import complete

PSF = gaussian(1.5, 1, 1)


def plan(shape, psf=PSF, **settings):
    return plan_tiles(shape, psf, complete(DeblurSettings, settings), whole(shape))


@given(st.tuples(*[st.integers(1, 50)] * 3), st.integers(14, 60), st.sampled_from(["open", "periodic"]))
def test_cutting_and_blending_gives_the_volume_back(space, side, boundary):
    volume = np.random.RandomState(0).rand(*space, 1)
    out = np.zeros_like(volume)
    mosaic = Mosaic(out, whole(volume.shape))
    for tile in plan(volume.shape, tile=side, boundary=boundary):
        mosaic.add(tile, tile.cut(volume)[within(tile.kept, tile.window)])
    assert np.allclose(out, volume, atol=1e-6)


@pytest.mark.parametrize("space", [(128, 1024, 1024), (2000, 300, 300), (8, 9000, 9000)])
@pytest.mark.parametrize("psf", [PSF, np.ones((15, 129, 129))])
def test_automatic_tiles_fit_the_memory(space, psf):
    tiles = plan((*space, 1), psf)
    assert np.prod(padded_shape(tuple(map(len, tiles[0].window)), psf.shape)) <= ONE_PIECE_VOXELS
    assert sum(np.prod([len(span) for span in tile.core]) for tile in tiles) == np.prod(space)


def test_a_volume_that_fits_is_not_cut():
    assert len(plan((64, 512, 512, 1))) == 1


def test_a_psf_that_fills_a_tile_is_refused_at_once():
    with pytest.raises(lprestore.InputError, match="leaves no room in a tile"):
        plan((300, 2000, 2000, 1), np.broadcast_to(np.float32(1), (201, 301, 301)))


def test_a_psf_as_large_as_a_large_volume_loses_its_far_haze_with_a_warning():
    psf = np.broadcast_to(1 / (9 * 900 * 900), (9, 900, 900))
    with pytest.warns(lprestore.InputWarning, match=r"central 257 x 257 x 9 is used, with 8% of its light"):
        part = affordable_part(psf, (100, 1500, 1500, 1), complete(DeblurSettings))
    assert part.sum() == pytest.approx(1)


def test_volumes_that_do_not_fit_together_take_turns():
    budget, held, most = Budget(10), [], []

    def solve(amount):
        with budget.holding(amount):
            held.append(amount)
            most.append((len(held), sum(held)))
            time.sleep(0.01)
            held.remove(amount)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(solve, [6, 6, 4, 25, 6, 4]))
    assert all(count == 1 or total <= 10 for count, total in most)


def test_tiles_and_a_crop_agree_with_the_whole_locally_and_on_dask(lprestore_cli):
    case = photographed("cell", cell((12, 32, 80)), PSF, 200)
    tifffile.imwrite("in.tif", case.counts)

    def restored(*flags):
        line = "deblur in.tif -k gaussian:1,1,1.5 --iterations 3 -o out.tif --overwrite"
        assert lprestore_cli(*line.split(), *flags).code == 0
        return tifffile.imread("out.tif")

    one_piece, tiled, crop = restored(), restored("--tile", 40), restored("--crop", "30,4,20,24")
    assert not np.array_equal(tiled, one_piece)
    assert case.snr(tiled) == pytest.approx(case.snr(one_piece), abs=0.1)
    assert np.linalg.norm(crop - one_piece[:, 4:28, 30:50]) < 0.02 * np.linalg.norm(crop)
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert restored("--tile", 40, "--scheduler", cluster.scheduler_address) == pytest.approx(
            tiled, abs=0.01
        )
