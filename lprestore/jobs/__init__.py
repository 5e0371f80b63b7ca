"""Work from files to files: what the commands do, without a console."""
