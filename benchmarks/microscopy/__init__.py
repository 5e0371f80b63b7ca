"""Volumes and their PSFs."""
