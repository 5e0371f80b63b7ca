# SRC-p (Zuo et al. 2013, section 5.2), with the codes shrunk by irls.
method: src
solver: irls
p: 1/2
