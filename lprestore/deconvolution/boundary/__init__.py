"""The open border: light came from outside the picture, where nothing was observed."""
