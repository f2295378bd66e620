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
