"""Convolution: of planes, of volumes, by blocks, and with a kernel that varies."""
