"""The papers' tables, each beside its published figures."""
