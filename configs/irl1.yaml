# The papers' model, by iteratively reweighted l1 on the whole problem.
solver: irl1
p: 2/3
differences: first
colour: separate
iterations: 8
