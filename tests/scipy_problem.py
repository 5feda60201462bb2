"""A small problem, and a short way to give it to igo's method for SciPy."""

import numpy as np
from scipy import optimize

import igo


def bowl(x, centre=(1, 2)):
    return np.sum((x - centre) ** 2)


def solve(function=bowl, x0=(0, 0), **arguments):
    options = {"maxfev": 60, "seed": 1, **arguments.pop("options", {})}
    return optimize.minimize(function, x0, method=igo.scipy_method, options=options, **arguments)
