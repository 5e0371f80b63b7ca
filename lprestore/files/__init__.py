"""Pictures, kernels, configs, tables and arrays: from bytes to checked values, and back."""
