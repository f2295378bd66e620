"""Verdicts on experiments whose true effects are known."""

import numpy as np
import pandas as pd
import pytest

from steelsched.report.experiment.findings import findings
from steelsched.report.experiment.metrics import Metrics
from tests.report import made_up

METRICS = made_up.metrics()


def verdicts(frame):
    return {finding.name: finding.verdict for finding in findings(Metrics(frame))}


def scaled(where: str, metric: str, factor: float):
    frame = METRICS.copy()
    frame.loc[frame.eval(where), metric] *= factor
    return frame


def test_each_finding_gets_the_verdict_that_was_built_in():
    assert verdicts(METRICS) == dict.fromkeys(["F1", "F3", "F4", "F5", "F6"], "holds") | {
        "F2": "fails"
    }


@pytest.mark.parametrize(
    ("finding", "verdict", "where", "metric", "factor"),
    [
        ("F1", "fails", "objective == 'makespan'", "deviation", 0.5),
        ("F2", "holds", "objective == 'min-earliness'", "tardy", 0.5),
        ("F3", "fails", "alpha == 0.2", "deviation", 0.5),
        ("F4", "fails", "buffer == 'time'", "deviation", 2),
        ("F4", "fails", "buffer == 'time'", "tardy", 0.8),
        ("F4", "holds", "buffer == 'time'", "tardy", 0.95),
        ("F5", "fails", "buffer == 'resource'", "tardy", 1.5),
        ("F6", "fails", "buffer == 'resource'", "deviation", 0.5),
        ("F6", "fails", "buffer == 'resource'", "deviation", 1.5),
    ],
)
def test_a_verdict_follows_the_data(finding, verdict, where, metric, factor):
    assert verdicts(scaled(where, metric, factor))[finding] == verdict


def test_pairing_finds_an_effect_that_the_intervals_of_the_means_hide():
    results = Metrics(METRICS)
    total, least = (
        results.mean(plan, results.middle_condition, "deviation")
        for plan in results.unbuffered[1:3]
    )
    assert total.high > least.low
    assert verdicts(METRICS)["F1"] == "holds"


def test_a_difference_that_changes_sign_between_instances_is_undecided():
    frame = METRICS.copy()
    odd = frame["instance"].str[-1].astype(int) % 2
    frame["tardy"] = 10 + np.where(frame["buffer"] == "resource", 2.0 * odd - 1.01, 0)
    assert verdicts(frame)["F5"] == "undecided"


def test_the_interval_of_hardly_has_the_sampling_error_of_its_baseline():
    frame = METRICS.query("instance < 'w03'").copy()
    frame["tardy"] = frame["instance"].map({"w00": 1.0, "w01": 5.0, "w02": 40.0})
    claim = findings(Metrics(frame))[3].claims[1]
    tenths = np.array([0.1, 0.5, 4.0])
    margin = 4.302653 * tenths.std(ddof=1) / np.sqrt(3)
    assert list(claim.difference) == pytest.approx(
        tenths.mean() + margin * np.array([0, -1, 1]), abs=1e-4
    )
    assert claim.verdict == "undecided"


def test_a_finding_is_tested_again_with_its_ties_broken():
    broken = METRICS.query("objective == 'min-earliness' and buffer == 'none'")
    broken = broken.assign(objective="min-earliness>total-earliness", tardy=broken["tardy"] / 2)
    found = verdicts(pd.concat([METRICS, broken]))
    assert (found["F2"], found["F2a"]) == ("fails", "holds")


def test_no_late_orders_at_all_decide_nothing_about_them():
    found = verdicts(METRICS.assign(tardy=0.0))
    assert [found[name] for name in ("F2", "F3", "F4", "F5")] == ["undecided"] * 4


def test_what_the_paper_lacks_does_not_count():
    beyond = "objective == 'expected-tardy' or delays != 'uniform' or buffer == 'time-budget'"
    assert findings(Metrics(METRICS.query(f"not ({beyond})"))) == findings(Metrics(METRICS))


@pytest.mark.parametrize(
    ("subset", "finding", "reason"),
    [
        ("instance == 'w00'", 2, "an interval needs two instances or more"),
        ("objective != 'makespan'", 1, "needs schedules for makespan"),
        ("alpha == 0.15", 3, "needs two alphas or more"),
        ("buffer != 'time'", 4, "needs time buffers on one of the paper's objectives"),
        ("delays != 'uniform'", 5, "needs the paper's uniform delays"),
    ],
)
def test_a_finding_that_cannot_be_tested_says_why(subset, finding, reason):
    found = findings(Metrics(METRICS.query(subset)))[finding - 1]
    assert (found.verdict, found.reason) == ("undecided", reason)
