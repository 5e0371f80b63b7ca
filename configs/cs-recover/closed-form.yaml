# Cao et al. 2013: the formula for p = 1/2. There is none for 0.2.
solver: closed-form
p: 1/2
