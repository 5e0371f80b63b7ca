"""Estimating a shake kernel from the blurred picture alone."""
