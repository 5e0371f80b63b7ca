# Reweighted least squares on each singular value.
solver: irls
p: 0.2
