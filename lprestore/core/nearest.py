"""Standing in for what is missing with its nearest neighbour."""

from lprestore.core.arrays import Array, Mask


def nearest_known(missing: Mask) -> tuple[Array, ...]:
    """An index that takes each place to the nearest one that is not `missing`."""
    from scipy import ndimage

    return tuple(ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))
