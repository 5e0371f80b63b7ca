"""Compressed sensing: simulated measurements, and those of instruments."""
