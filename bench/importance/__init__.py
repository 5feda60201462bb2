"""Compares the importances of parameters with the true ones. See docs/benchmarks.md."""
