# The papers' model, by iteratively reweighted least squares on the whole problem.
solver: irls
p: 2/3
differences: first
colour: separate
iterations: 8
