from collections import Counter

import pytest
from pydantic import ValidationError

from steelsched.errors import InputError
from steelsched.generator import GeneratorSettings, generate
from steelsched.model import Stage
from tests.support import earliest_ends


@pytest.mark.parametrize("index", range(20))
def test_a_week_follows_appendix_b(index):
    week = generate(GeneratorSettings(), 5, index)
    assert week.stages == (Stage("BOF"), Stage("RF", 0, 40, 70), Stage("CC", 30, 45, 75))
    for job in week.jobs:
        furnace, refining, casting = job.minutes
        assert (furnace, refining) == (casting + 10, casting - 5)
        assert casting in range(35 * job.charges, 45 * job.charges + 1, job.charges)
        first, second = job.output.values()
        assert first == 200 * job.charges
        assert max(600, first - 400) <= second <= first
    made = sum((Counter(job.output) for job in week.jobs), Counter())
    assert made == sum((Counter(order.needs) for order in week.orders), Counter())
    windows = {(order.release, order.due) for order in week.orders}
    assert windows == {(1440 * day - 720, 1440 * day + 720) for day in range(1, 8)}
    end = earliest_ends(week.stages, week.jobs)[week.jobs[-1].name][-1]
    assert end == 65 + sum(job.minutes[-1] + 30 for job in week.jobs)
    assert 10080 - (9 * 45 + 30) < end <= 10080


def test_an_instance_depends_on_its_seed_and_index_alone():
    settings = GeneratorSettings(days=2)
    assert generate(settings, 1, 3) == generate(settings, 1, 3)
    assert generate(settings, 1, 3) not in (generate(settings, 1, 2), generate(settings, 2, 3))


def test_the_window_can_be_moved():
    week = generate(GeneratorSettings(days=1, window_offset=-720), 0, 0)
    assert {(order.release, order.due) for order in week.orders} == {(0, 1440)}


def test_settings_that_cannot_work_are_refused():
    with pytest.raises(ValidationError, match="above the second"):
        GeneratorSettings(charges=(9, 3))
    with pytest.raises(InputError, match="No job fits"):
        generate(GeneratorSettings(days=1, day_minutes=100, window=50), 0, 0)
    with pytest.raises(InputError, match="more than 20,000 orders"):
        generate(GeneratorSettings(order_size=(1, 2)), 0, 0)
