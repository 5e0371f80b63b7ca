"""Finding the blur where no kernel is given."""

from lprestore.api.kernels import Psf
from lprestore.blind.finding import Finding
from lprestore.blind.search import find_blur
from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import warn
from lprestore.core.iteration import Watch
from lprestore.core.paging import release
from lprestore.core.threads import thread_limit
from lprestore.files.pictures.metadata import Metadata
from lprestore.settings.deblur import DeblurSettings


def found_psf(
    frames: Array, valid: Mask | None, metadata: Metadata, settings: DeblurSettings, watch: Watch
) -> tuple[Psf, Finding]:
    """The blur of the middle one of (planes, rows, columns, channels)."""
    if len(frames) > 1:
        warn(
            f"the blur was sought in the middle one of {len(frames)} planes, and serves for all; "
            "for a microscope's stack, give -k a 3-D PSF from `lprestore psf`"
        )
    if metadata.light == "linear" and settings["linear"] == "auto":
        settings = settings | {"linear": False}
    middle = len(frames) // 2
    with thread_limit(settings["threads"]):
        finding = find_blur(frames[middle], None if valid is None else valid[middle], settings, watch)
    release(frames)
    if finding.doubt:
        warn(finding.doubt)
    return Psf.of(finding.blur, finding.advice), finding
