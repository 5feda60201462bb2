import re
import sys

import pytest

from harness import ROOT, run

EXAMPLES = re.findall("```python\n(.*?)```", (ROOT / "docs/scipy-optuna.md").read_text(), re.S)


@pytest.mark.parametrize(("index", "least"), [(0, 2), (1, 0)])
def test_the_manuals_examples_reach_their_optima(index, least):
    printed = run(sys.executable, "-c", EXAMPLES[index])
    assert float(printed.split()[0]) == pytest.approx(least, abs=1e-2)
