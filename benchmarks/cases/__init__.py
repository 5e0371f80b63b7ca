"""Test sets, public and generated, that the benchmarks and the tests share."""
