"""FITS, through astropy. Rows keep their stored order, in pictures and kernels alike.

The science units of a file are the picture's planes. Every other unit is kept as its bytes.
"""
