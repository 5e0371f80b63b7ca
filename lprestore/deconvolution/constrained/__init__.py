"""Deblurring by constrained ADMM: photon counts, clipped lights, outliers, stars and volumes."""
