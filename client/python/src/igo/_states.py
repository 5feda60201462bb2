"""What the state in a row of a table says of its result. `igo import` has the same words."""

import re
import unicodedata

COMPLETE, OUTSIDE, CHEAP, FAILED = "complete", "outside", "cheap", "failed"
"""Any other meaning is a reason to leave the row out."""

_WORDS = {
    COMPLETE: "complete completed done finished ok success successful succeeded converged "
    "feasible infeasible",
    OUTSIDE: "outside",
    CHEAP: "cheap",
    FAILED: "fail failed failure error errored crash crashed killed aborted diverged timeout "
    "timed_out out_of_memory oom",
    "pruned": "pruned stopped early_stopped",
    "unfinished": "running waiting pending queued paused cancelled canceled abandoned preempted "
    "node_fail",
    "from an earlier study": "earlier",
    "taken back": "discarded retried",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}


def fold(name: str) -> str:
    """A name without letter case, and without differences in how its words are parted."""
    return "_".join(re.findall(r"[^\s_\ufeff\u200b]+", unicodedata.normalize("NFC", name).lower()))


def word_of(state: object) -> str:
    """Without the type that Python prints, as in `TrialState.PRUNED`, or Slurm's `by USER`."""
    word = fold(str(getattr(state, "name", state)).replace("-", " "))
    return re.sub(r"^\w*(state|status)\.|_by_.*", "", word)


def meaning_of(state: object) -> str:
    """A word that is not known is never taken for success."""
    word = word_of(state)
    if word not in _MEANINGS:
        raise ValueError(
            f"{state!r} is not a state that igo knows. Replace it with 'complete' or 'failed', or "
            "drop its rows. If the column is no state, rename it"
        )
    return _MEANINGS[word]
