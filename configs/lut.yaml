# The papers' model and schedule, with a table of solutions (Krishnan and Fergus 2009).
solver: lut
p: 2/3
differences: first
colour: separate
iterations: 6
eta-start: 1
eta-end: 181.02  # times 2 sqrt 2 each iteration, while below 256
