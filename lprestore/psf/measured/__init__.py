"""Measuring a PSF from the beads in a stack or the stars in a picture."""
