# SRC-p (Zuo et al. 2013, section 5.2), with the codes shrunk by lut.
method: src
solver: lut
p: 1/2
