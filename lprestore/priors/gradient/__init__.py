"""The hyper-Laplacian prior (Krishnan and Fergus 2009): sum |g|^p over groups g of differences.

At p = 1 it is total variation. `first` and `pooled` are two choices of groups, fused for half-quadratic
splitting. `priors/derivatives.py` has the prox that the other loops use.
"""
