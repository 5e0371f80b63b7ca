"""The `deblur` command: one file, a batch of them, and a cluster."""
