# Bao et al. 2013 as published, with its gradients corrected: LBP histograms, accelerated gradient.
method: riasr
features: lbp
riasr-solver: apg
