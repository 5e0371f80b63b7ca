"""The non-local low-rank prior: similar patches, stacked as a matrix, have few large singular values."""

# Two AVX2 registers: enough independent work to hide the latency of a recurrence.
LANES = 16
RUN = 8
