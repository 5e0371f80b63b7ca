# Cao et al. 2013, Algorithm 1, with their slower schedule.
solver: closed-form
p: 2/3
differences: first
colour: separate
iterations: 16
eta-start: 1
eta-end: 181.02  # times sqrt 2 each iteration, while below 256
