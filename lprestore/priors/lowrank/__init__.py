"""The non-local low-rank prior: similar patches, stacked as a matrix, have few large singular values."""
