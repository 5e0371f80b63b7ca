"""`find_blur`: the kind and the size of a photograph's blur, and the settings that suit it."""

from dataclasses import replace

from lprestore.blind.advice import advice_for
from lprestore.blind.evidence import extent
from lprestore.blind.finding import Finding, left_alone
from lprestore.blind.focus import find_focus
from lprestore.blind.motion import find_motion
from lprestore.blind.shake.region import require_edges
from lprestore.blind.shake.search import shake_in
from lprestore.blind.shape_fit import fit_disk, fit_gaussian
from lprestore.blind.trial import overshoots
from lprestore.blind.views import Views
from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import InputError
from lprestore.core.iteration import Watch
from lprestore.settings.deblur import DeblurSettings

_LEAST_SIDE = 64
_BLURRED_STEEPNESS, _SUSPECT_EXTENT = 3.3, 6
_SHAKE_SHARE = 0.55
_REMEDY = (
    "so it is left as it was; try --blind SIZE for a shake, -k disk:RADIUS, -k motion:LENGTH,ANGLE, "
    "or a part of the picture in which the blur is even"
)


def find_blur(pixels: Array, valid: Mask | None, settings: DeblurSettings, watch: Watch) -> Finding:
    """`pixels` is (rows, columns, channels), and may be on disk."""
    views, linear = Views(pixels, valid), None if settings["linear"] == "auto" else settings["linear"]
    if min(views.shape) < _LEAST_SIDE:
        return _unknown(
            f"a picture under {_LEAST_SIDE} pixels a side is too small to tell its blur from", views
        )
    try:
        require_edges(views.exposure.brightness(False), _LEAST_SIDE)
    except InputError:
        return _unknown("the picture has no edges to tell its blur from", views)
    soft, disk = fit_gaussian(views.spectrum), fit_disk(views.spectrum)
    shake = shake_in(views.exposure, None, linear, watch.part(0, _SHAKE_SHARE).progress)
    still = find_focus(views, soft, disk)
    report = watch.part(_SHAKE_SHARE, 1).progress or (lambda _: None)
    found = find_motion(views, shake, still, soft, disk, report)
    if not found and still:
        if overshoots(views, still.blur):
            return _unknown("the picture may be out of focus, but undoing that would make it ring", views)
        found = _with_suspicion(still, extent(shake.kernel))
    if found:
        return replace(found, advice=advice_for(found, views, shake, settings))
    if views.spectrum.steepness > _BLURRED_STEEPNESS or extent(shake.kernel) > _SUSPECT_EXTENT:
        return _unknown("the picture may be blurred, but no estimate of the blur can be trusted", views)
    return left_alone("none", "no blur, so the picture is left as it was", views.shape)


def _with_suspicion(still: Finding, shake_extent: int) -> Finding:
    if still.kind != "softness" or shake_extent <= 2 * extent(still.typical):
        return still
    doubt = (
        "the camera may have shaken too, but no estimate of that can be trusted, so only the softness is "
        "undone; try --blind SIZE"
    )
    return replace(still, doubt=doubt)


def _unknown(cause: str, views: Views) -> Finding:
    return replace(
        left_alone("unknown", "no blur that can be trusted", views.shape), doubt=f"{cause}, {_REMEDY}"
    )
