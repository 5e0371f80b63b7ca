"""Restoring in overlapping tiles, in bounded memory."""
