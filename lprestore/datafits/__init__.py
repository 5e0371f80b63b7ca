"""Data terms: how unlikely the observed y is if the blurred picture is z, as a sum over pixels."""

# The noise models. One is a class with `fitted`, `prox` and `value` (see `base.py`), and a line here.
# `clipped`, `outlying` and `unobserved` wrap any of them.
DATA_TERMS = {
    "gaussian": "lprestore.datafits.gaussian:Gaussian",
    "poisson": "lprestore.datafits.poisson:Poisson",
}
