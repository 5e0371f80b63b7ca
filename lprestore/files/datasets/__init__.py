"""Labelled samples: tables, arrays and folders of pictures."""
