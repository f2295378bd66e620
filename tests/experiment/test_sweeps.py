"""A sweep gives what its combinations would give alone, and does shared work once."""

import json

import numpy as np
import pytest

from steelsched.errors import InputError
from steelsched.experiment import read_results, run
from tests.experiment.runs import TINY, metrics, rows, to_do, up_to

pytestmark = pytest.mark.slow

SWEEP = "sweep.generator.window_offset=-60,0", "sweep.simulate.runs=20,5"


def test_shared_work_is_counted_once(tmp_path):
    assert to_do(tmp_path, *SWEEP) == [6, 12, 12, 12, 1]
    assert to_do(tmp_path, "sweep.solve.work.makespan=0.02,0.03") == [3, 9, 6, 6, 1]
    with pytest.raises(InputError, match="120,000 instances in all"):
        to_do(tmp_path, *SWEEP, "instances.count=30000")


def test_a_sweep_reuses_the_folders_results_and_gives_the_same_rows(finished, results):
    assert to_do(results, *SWEEP) == [3, 6, 6, 9, 1]
    sweep = {"generator.window_offset": np.array([-60, 0]), "simulate.runs": (20, 5)}
    found = run(TINY, results, sweep=sweep, jobs=1)
    assert (results / "steelsched.log").read_text().count("solve w000/makespan") == 2
    assert list(found.sweep.columns[:9]) == [
        *sweep,
        *("objective", "buffer", "size", "delays", "alpha", "tardy", "deviation"),
    ]
    assert len(found.sweep) == 4 * 4 * 2
    assert set(found.sweep["generator.window_offset"]) == {-60, 0}
    for name in ("metrics.csv", "table3.csv", "paired.csv", "findings.csv"):
        own = [r for r in rows(results / name) if [r.pop(key) for key in sweep] == ["0", "20"]]
        assert own == rows(finished.out / name)
    assert (results / "charts/sweep-simulate.runs-objectives.svg").exists()
    assert json.loads((results / "experiment.json").read_text())["format"] == 2

    assert to_do(results, config=results / "config.yaml") == [0] * 5
    assert to_do(results, "sweep.simulate.runs=5,20,7", SWEEP[0]) == [0, 0, 0, 6, 1]
    up_to("generate", results)
    assert metrics(results) == metrics(finished.out)
    assert not (results / "sweep").exists()
    with pytest.raises(InputError, match="its run has not finished"):
        read_results(results)
