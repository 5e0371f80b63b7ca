# Generalised soft thresholding of the singular values: each step's global minimum.
solver: gisa
p: 0.2
