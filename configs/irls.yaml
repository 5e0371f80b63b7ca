# The papers' model, by iteratively reweighted least squares on the whole problem.
solver: irls
differences: first
colour: separate
iterations: 8
