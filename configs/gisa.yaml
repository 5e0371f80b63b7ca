# Zuo et al. 2013, Algorithm 3: generalised soft thresholding.
solver: gisa
p: 2/3
differences: first
colour: separate
iterations: 6
eta-start: 1
eta-end: 181.02  # times 2 sqrt 2 each iteration, while below 256
