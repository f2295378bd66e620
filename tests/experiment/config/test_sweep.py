"""A sweep's combinations, from a config and from the command line."""

import pytest

from steelsched.errors import InputError
from steelsched.experiment.config.loading import load_experiment

CONFIG = {"sweep": {"generator.window": [720, 1440], "simulate": {"literal": [True, False]}}}


def labels(*overrides):
    return [[*c.labels.values()] for c in load_experiment(CONFIG, overrides).combinations]


def test_every_combination_is_made_with_the_last_key_fastest():
    assert labels() == [[720, "true"], [720, "false"], [1440, "true"], [1440, "false"]]
    config = load_experiment(CONFIG).combinations[2].config
    assert (config.generator.window, config.simulate.literal) == (1440, True)


def test_a_flag_adds_a_key_and_set_takes_one_out():
    pinned = "simulate.literal=true", "generator.window=900"
    assert labels(*pinned) == labels("sweep=") == [[]]
    assert labels(*pinned, "sweep.simulate.runs=[5, 6]") == [[5], [6]]
    assert labels("sweep=", "sweep.generator.transport=[10,30],[10,40]") == [
        ["[10, 30]"],
        ["[10, 40]"],
    ]


def test_defaults_and_paths_follow_each_combination_also_once_saved(tmp_path):
    text = "sweep: {generator.charge_output: [100, 150], methods.mine.call: ['a.py:f']}"
    (tmp_path / "a.yaml").write_text(text)
    experiment = load_experiment(tmp_path / "a.yaml")
    assert experiment.combinations[0].labels["methods.mine.call"] == "a.py:f"
    (tmp_path / "out").mkdir()
    (tmp_path / "out/config.yaml").write_text(experiment.text)
    configs = [c.config for c in load_experiment(tmp_path / "out/config.yaml").combinations]
    assert [config.buffers.resource_unit for config in configs] == [100, 150]
    assert configs[1].methods["mine"].call == f"{tmp_path / 'a.py'}:f"


@pytest.mark.parametrize(
    ("override", "told"),
    [
        ("sweep.generator.windwo=1,2", "did you mean generator.window"),
        ("sweep.simulate.runs=5,0", r"(?s)not valid at .*simulate.runs=0:.*0 is too small"),
        ("sweep.simulate.runs=5,5", "has 5 twice"),
        ("sweep.simulate.runs=[]", "needs 1 or more values"),
        ("sweep.simulate.runs", "write KEY=VALUE,VALUE"),
        ("sweep.generator=[{days: 1}]", "generator.window is part of generator"),
        ("sweep.format=1,2", "not a setting that can be swept"),
        ("sweep=3", "write KEY: "),
        ("generator.window.x=1", "part of generator.window, which is swept"),
        (f"sweep.solve.seed={list(range(251))}", r"1,004 combinations \(2 x 2 x 251\)"),
    ],
)
def test_a_bad_sweep_is_refused(override, told):
    with pytest.raises(InputError, match=told):
        labels(override)
