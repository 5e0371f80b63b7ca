"""Compressed sensing: measuring a picture block by block, and recovering it with a prior."""
