"""Metrics, JSON and CSV reports, plots and the HTML page."""
