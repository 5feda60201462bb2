import runpy
from statistics import mean

import pytest

from harness import ROOT


def test_the_clinics_plan_is_good_on_days_that_the_search_never_saw():
    clinic = runpy.run_path(str(ROOT / "examples/clinic/clinic.py"))
    result = clinic["main"]()
    truth = mean(clinic["simulate"](result.recommendation | {"seed": day}) for day in range(500))
    # The best plan costs about 15.5, and one with gaps of 10 or of 20 minutes over 24.
    assert result.value < truth < 19
    estimate = result.estimates["value"]
    assert estimate.value == pytest.approx(truth, abs=estimate.high - estimate.low)
    assert result.status.warnings == []
