"""Compares igo with its peers on problems with several objectives that other people wrote."""

import os

# One thread each. It must be said before numpy loads its BLAS.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
