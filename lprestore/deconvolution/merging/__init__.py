"""Restoring a photograph with a kernel that is not quite right: a small network merges three lp results."""
