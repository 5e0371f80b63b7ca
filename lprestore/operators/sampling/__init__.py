"""The ways of taking compressed measurements."""
