"""Photographs whose blur is not given."""
