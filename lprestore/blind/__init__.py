"""Deblurring a photograph with no kernel given: what the blur is, and whether to trust what was found."""
