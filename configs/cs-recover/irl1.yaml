# Reweighted l1 on each singular value.
solver: irl1
p: 0.2
