"""Fourier transforms on FFTW, in pieces that fit a core's cache."""
