"""Fourier transforms on FFTW, in pieces that fit a core's cache."""

BLOCK = 8  # rows and frequencies that are transposed at once, in registers
