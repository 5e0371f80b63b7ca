"""`compare`: every method on identical input, from picture files to a folder of results."""
