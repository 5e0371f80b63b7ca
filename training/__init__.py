"""A simulated camera, and the programs that fit every weight that lprestore ships. `make train` runs them."""
