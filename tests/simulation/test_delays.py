import numpy as np
import pytest

from steelsched.errors import InputError
from steelsched.simulation import Breakdowns, Delays, Lognormal, Resampled, Uniform, estimate
from steelsched.simulation.delays import Purpose
from tests.support import case


def drawn(model, minutes=100):
    return model.draw(np.array([minutes]), 50_000, np.random.default_rng(0))


def test_uniform_delays_reach_alpha_as_it_was_written():
    assert set(drawn(Uniform(0.29)).ravel()) == set(range(30))


@pytest.mark.parametrize(
    ("model", "mean", "deviation"),
    [
        (Lognormal(0.4, cv=0.5), 20, 10),
        (Breakdowns(mtbf=200, mttr=60), 30, 60),
        (Resampled((10, 20), (14, 18)), 20, 20),
    ],
)
def test_each_model_has_its_mean_and_spread(model, mean, deviation):
    assert drawn(model).mean() == pytest.approx(mean, rel=0.03)
    assert drawn(model).std() == pytest.approx(deviation, rel=0.03)


def test_a_stage_can_have_its_own_model():
    week = case("w00")
    delays = Delays(Uniform(0), {"CC": Uniform(0.5)}).sample(week, 10, 0, Purpose.JUDGE)
    assert delays.any(axis=(0, 1)).tolist() == [False, False, True]
    with pytest.raises(InputError, match="stage EAF, but the stages are BOF, RF, CC"):
        Delays(Uniform(0), {"EAF": Uniform(0.5)}).models(week)


def test_plans_are_never_judged_on_the_draws_that_shaped_them():
    samples = [Delays.uniform(0.2).sample(case("w00"), 5, 0, purpose) for purpose in Purpose]
    assert len({sample.tobytes() for sample in samples}) == len(Purpose)


def test_intervals_are_students():
    assert estimate([1, 2, 3, 4, 5]) == pytest.approx((3, 1.03676, 4.96324), abs=1e-4)


@pytest.mark.parametrize("model", [Uniform("0-1"), Lognormal("0-1", cv=0.1)])
def test_a_run_has_one_alpha_of_the_range_at_all_stages(model):
    week = case("w00")
    minutes = np.array([job.minutes for job in week.jobs])
    alphas = 2 * (Delays(model).sample(week, 2000, 0, Purpose.JUDGE) / minutes).mean(axis=1)
    assert np.corrcoef(alphas.T).min() > 0.9
    quartiles = np.quantile(alphas.mean(axis=1), [0.25, 0.5, 0.75])
    assert quartiles == pytest.approx([0.25, 0.5, 0.75], abs=0.04)


def test_one_alpha_draws_from_each_stages_own_stream():
    week = case("w00")
    longest = np.array([job.minutes[1] * 15 // 100 for job in week.jobs])
    shares = np.random.default_rng([7, 0, 1]).random((3, len(longest)))
    drawn = Delays.uniform("0.15-0.15").sample(week, 3, 7, Purpose.JUDGE)
    assert (drawn[:, :, 1] == (shares * (longest + 1)).astype(int)).all()


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda minutes, runs: minutes, r"the shape \(\d+,\)"),
        (lambda minutes, runs: np.full((runs, len(minutes)), -1), "a delay of -1"),
        (lambda minutes, runs: np.full((runs, len(minutes)), 0.5), "a delay of 0.5"),
        (lambda minutes, runs: np.full((runs, len(minutes)), np.nan), "a delay of nan"),
        (lambda minutes, runs: None, "None, which is not an array"),
    ],
)
def test_a_model_that_returns_no_delays_is_refused(draw, words):
    class Own:
        def draw(self, minutes, runs, rng):
            return draw(minutes, runs)

    with pytest.raises(InputError, match=f"model Own returned {words}"):
        Delays(Own()).sample(case("w00"), 2, 0, Purpose.JUDGE)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Delays(0.15),
        lambda: Delays(Uniform),
        lambda: Delays(Uniform(0), [Uniform(0)]),
        lambda: Breakdowns("often", 60),
        lambda: Lognormal(0.1, None),
        lambda: Resampled((10, float("nan")), (12, 12)),
    ],
)
def test_a_model_with_bad_arguments_is_refused(make):
    with pytest.raises(InputError, match="must"):
        make()
