"""The way from a picture to its restoration, which the commands and the Python functions share."""
