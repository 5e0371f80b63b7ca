"""What `compare` found, as tables, charts and a page."""
