"""Speed and quality beside the peers and the papers. Run a script as `python -m benchmarks.FOLDER.NAME`."""
