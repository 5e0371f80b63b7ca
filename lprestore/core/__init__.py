"""What every layer shares: errors, threads, compilation and the iteration loop."""
