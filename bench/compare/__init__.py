"""Compares the service's search with its peers from PyPI. See docs/benchmarks.md."""

import os

# One thread each. It must be said before numpy loads its BLAS.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
