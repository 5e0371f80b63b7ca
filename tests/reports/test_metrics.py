import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from lprestore.core.errors import InputError
from lprestore.reports import metrics
from lprestore.reports.metrics import Reference


def noisy_pair(shape):
    random = np.random.default_rng(0)
    truth = random.random(shape)
    return truth, truth + random.normal(0, 0.1, shape)


@pytest.mark.parametrize("shape", [(45, 47), (31, 20, 3), (7, 7)])
@pytest.mark.parametrize("band_pixels", [1 << 20, 100])
def test_scores_match_scikit_image_whole_or_in_bands(shape, band_pixels, monkeypatch):
    monkeypatch.setattr(metrics, "_BAND_PIXELS", band_pixels)
    truth, result = noisy_pair(shape)
    clipped, channel_axis = result.clip(0, 1), 2 if len(shape) == 3 else None
    assert Reference(truth).scores(result) == pytest.approx(
        {
            "psnr": peak_signal_noise_ratio(truth, clipped, data_range=1),
            "ssim": structural_similarity(truth, clipped, data_range=1, channel_axis=channel_axis),
        }
    )


def test_units_do_not_matter():
    truth, result = (np.rint(each.clip(0, 1) * 255).astype(np.uint8) for each in noisy_pair((20, 20)))
    expected = pytest.approx(Reference(truth / 255).scores(result / 255))
    assert Reference(truth).scores(result) == expected
    assert Reference(truth).scores(result.astype(np.uint16)[..., None] * 257) == expected
    assert Reference(truth).scores(result / 255) == expected


def test_unknown_true_pixels_are_left_out():
    truth = np.full((20, 20), 0.5)
    result = truth + 0.1
    truth[3, 4], truth[15, 15] = np.nan, np.inf
    assert Reference(truth).scores(result) == pytest.approx({"psnr": 20, "ssim": 0.6001 / 0.6101})


def test_an_exact_match_scores_finitely_even_on_one_row():
    truth = np.linspace(0, 1, 5)[None]
    assert Reference(truth).scores(truth) == pytest.approx({"psnr": 200, "ssim": 1})


def test_a_ruined_result_does_not_score_well():
    truth, result = noisy_pair((20, 20))
    result[5, 5] = np.nan
    assert np.isnan(list(Reference(truth).scores(result).values())).all()


def test_another_shape_is_refused_with_both_sizes():
    with pytest.raises(InputError, match="5 x 4 with 1 channel but the picture is 5 x 4 with 3 channels"):
        Reference(np.zeros((4, 5))).psnr(np.zeros((4, 5, 3)))
