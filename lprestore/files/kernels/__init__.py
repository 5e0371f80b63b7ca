"""Kernels and PSFs: shapes, tables, pictures and blurs that vary."""
