"""Compressed sensing: measurements of every domain, and the recovery problem that they make with a prior."""
