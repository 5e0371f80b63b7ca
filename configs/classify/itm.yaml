# SRC-p (Zuo et al. 2013, section 5.2), with the codes shrunk by itm.
method: src
solver: itm
p: 1/2
