"""Linear operators A: convolution, measurement and differences, and the transforms that they rest on."""
