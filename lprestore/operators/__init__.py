"""Linear operators on pictures: Fourier transforms, convolution, differences and cosines."""
