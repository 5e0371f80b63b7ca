"""Compressed measurements: the measurement file, and what instruments save."""
