"""The priors. One is a module with a subclass of `base.Prior`, and a line in this table.

`deblur`, `cs-recover` and `compare` all offer what the table holds.
"""

PRIORS = {
    "gradient": "lprestore.priors.derivatives:Gradient",
    "hessian": "lprestore.priors.derivatives:Hessian",
    "nonlocal": "lprestore.priors.lowrank.prior:NonLocal",
    "dct": "lprestore.priors.dct:Cosines",
}
