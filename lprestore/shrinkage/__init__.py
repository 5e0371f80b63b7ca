"""Solvers of the scalar problem: minimise (x - y)^2 / 2 + lam |x|^p over x, for 0 <= p <= 1.

A solver is one module with two functions, which `shrinker.py` describes, and one line in this table.
"""

SOLVERS = {
    "gisa": "lprestore.shrinkage.gisa",
    "lut": "lprestore.shrinkage.lut",
    "closed-form": "lprestore.shrinkage.closed_form",
    "itm": "lprestore.shrinkage.itm",
    "irls": "lprestore.shrinkage.irls",
    "irl1": "lprestore.shrinkage.irl1",
}
