"""Our optimizer as a solver."""

from collections import deque
from dataclasses import dataclass

from bench.piped import Piped, Point

from .trial import Trial


@dataclass(frozen=True)
class Ours:
    program: str
    algorithm: str
    # How many points are out at once. The oldest comes back first.
    workers: int
    tell_budget: bool
    tell_noise: bool

    def __call__(self, trial: Trial) -> None:
        out: deque[tuple[int, Point]] = deque()
        with Piped(
            trial.problem.domain,
            seed=trial.seed,
            budget=trial.budget if self.tell_budget else None,
            algorithm=self.algorithm,
            noisy=self.tell_noise and bool(trial.problem.noise),
            program=self.program,
        ) as optimizer:
            while left := trial.budget - trial.evaluations:
                while len(out) < min(self.workers, left) and (asked := optimizer.ask()):
                    out.append(asked)
                if not out:
                    raise RuntimeError("the optimizer gives no point, though none is out")
                ticket, point = out.popleft()
                optimizer.tell(ticket, trial.evaluate(point))
