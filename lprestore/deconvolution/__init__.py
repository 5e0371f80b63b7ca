"""The deblurring methods."""
