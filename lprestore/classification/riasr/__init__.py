"""Robust image analysis with sparse representation (Bao, Zhu, Shen and Yan 2013), for histograms."""
