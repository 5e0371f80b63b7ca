"""Choosing the method and its settings from what the pixels say."""
