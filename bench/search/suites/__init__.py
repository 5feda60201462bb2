"""Every suite. The halves were fixed before any solver ran, and only `tuning` guides changes.

To add a suite, write a module with a list `SUITES`, and name it here.
"""

from . import bbob, constrained, curves, fronts, optima, orderings, real

SUITES = {
    suite.name: suite
    for family in (real, constrained, fronts, curves, orderings, optima, bbob)
    for suite in family.SUITES
}
