"""Linear operators on pictures: Fourier transforms, convolution and differences."""
