"""The problems. Their halves were fixed before any solver ran, and only `tuning` guides changes."""

from . import chemistry, circuits, control, design, fits, flight, learning, optics

KINDS = (flight, learning, control, fits, chemistry, optics, circuits, design)
PROBLEMS = {problem.name: problem for kind in KINDS for problem in kind.PROBLEMS}
