# SRC-p (Zuo et al. 2013, section 5.2), with the codes shrunk by irl1.
method: src
solver: irl1
p: 1/2
