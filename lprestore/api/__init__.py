"""The public functions: check the arguments, load a config, call a method."""
