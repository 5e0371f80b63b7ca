# SRC-p (Zuo et al. 2013, section 5.2), with the codes shrunk by closed-form.
method: src
solver: closed-form
p: 1/2
