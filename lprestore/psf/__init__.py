"""The point spread function (PSF), or blur kernel: preparing, modelling and estimating it."""
