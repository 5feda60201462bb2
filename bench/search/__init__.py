"""Compares the search with its peers, and with its own saved scores. See docs/benchmarks.md."""

import os

# One thread each. It must be said before numpy loads its BLAS.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
