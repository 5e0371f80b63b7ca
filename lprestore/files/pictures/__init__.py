"""Pictures and stacks, with their metadata, in every format."""
