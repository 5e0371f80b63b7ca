# SRC-p (Zuo et al. 2013, section 5.2), with the codes shrunk by gisa.
method: src
solver: gisa
p: 1/2
