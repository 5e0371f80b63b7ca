# The papers' model, by iteratively reweighted l1 on the whole problem.
solver: irl1
differences: first
colour: separate
iterations: 8
