"""Every suite. The halves were fixed before any solver ran, and only `tuning` guides changes.

To add a suite, write a module with a list `SUITES`, and name it here.
"""

from . import (
    bbob,
    constrained,
    curves,
    farms,
    fronts,
    gradients,
    large,
    optima,
    orderings,
    real,
    savings,
    scenarios,
    simulations,
)

SUITES = {
    suite.name: suite
    for family in (
        real,
        constrained,
        fronts,
        curves,
        orderings,
        optima,
        simulations,
        scenarios,
        savings,
        large,
        gradients,
        farms,
        bbob,
    )
    for suite in family.SUITES
}
