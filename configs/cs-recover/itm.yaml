# She's thresholding, which finds a local minimum.
solver: itm
p: 0.2
