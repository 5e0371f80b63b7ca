# The papers' model and schedule, with the formulas of Cao et al. 2013.
solver: closed-form
p: 2/3
differences: first
colour: separate
iterations: 6
eta-start: 1
eta-end: 181.02  # times 2 sqrt 2 each iteration, while below 256
