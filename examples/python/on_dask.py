"""Tunes the oven on Dask.

    python on_dask.py [SCHEDULER_ADDRESS]

Without an address it starts a cluster on this machine. The workers of another cluster need this
folder on their PYTHONPATH, and no access to the igo server.
"""

import sys

from dask.distributed import Client
from oven import SPACE, simulate

import igo

if __name__ == "__main__":
    if len(sys.argv) > 1:
        cluster = Client(sys.argv[1])
    else:
        cluster = Client(n_workers=2, threads_per_worker=1, dashboard_address=None)
    with cluster:
        result = igo.minimize(
            simulate,
            SPACE,
            max_evaluations=100,
            # Pure tasks with equal arguments are merged, which would hide an objective's noise.
            executor=cluster.get_executor(pure=False),
            workers=sum(cluster.nthreads().values()),
        )
    print(result)
