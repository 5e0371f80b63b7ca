"""TIFF, through tifffile. imageio would lose a stack's axes, its tags, and reading it piece by piece."""
