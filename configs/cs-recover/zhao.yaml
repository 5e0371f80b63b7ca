# Zhao et al. 2016: the iteratively reweighted nuclear norm, which is irl1 on each singular value.
prior: nonlocal
solver: irl1
p: 0.2
# The paper states no sizes, only that a group has at least as many patches as a patch has pixels.
patch: 6
group: 50
search: 20
