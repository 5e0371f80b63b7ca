"""Pictures with a known kernel."""
