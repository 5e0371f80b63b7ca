"""Programs that write the sample data and the manual's pictures."""
