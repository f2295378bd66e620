"""A sweep's tables, on made-up experiments whose effects are known."""

import pandas as pd
import pytest

from steelsched.report.experiment import sweep
from steelsched.report.experiment.analysis import analyses
from steelsched.report.experiment.metrics import PlanKey
from tests.report import made_up

BASE = made_up.metrics().query("objective != 'expected-tardy' and delays == 'uniform'")
IS_MIN_EARLINESS = BASE["objective"] == "min-earliness"
FRAMES = [  # min-earliness has the fewest late orders only where the setup is 60
    BASE.assign(
        setup=setup, seed=seed, tardy=BASE["tardy"].mask(IS_MIN_EARLINESS, BASE["tardy"] * share)
    )
    for setup, share in (("0", 1), ("60", 0.5))
    for seed in "12"
]
SOLVES = [made_up.solves(f).assign(**f[["setup", "seed"]].iloc[0]) for f in FRAMES]
FOUND = analyses(pd.concat(FRAMES), pd.concat(SOLVES), ["setup", "seed"])


def test_the_key_that_changes_a_verdict_is_named():
    by_name = {row[0]: row[2:] for row in sweep.dependence(FOUND).rows}
    assert by_name["F2"] == ["2", "2", "0", "setup"]
    assert by_name["F1"] == ["4", "0", "0", "-"]
    assert sweep.verdicts(FOUND).rows[2][:4] == ["60", "1", "holds", "holds"]


def test_a_mean_over_combinations_has_instances_as_its_units():
    own = BASE.query("objective == 'min-earliness' and buffer == 'none' and alpha == 0.15")
    values = 0.75 * own["tardy"]
    found = sweep.pooled_mean(FOUND, PlanKey("min-earliness"), "tardy")
    assert found.mean == pytest.approx(values.mean())
    assert found.high - found.mean == pytest.approx(2.200985 * values.sem(), rel=1e-4)
