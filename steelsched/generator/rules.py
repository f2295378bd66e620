"""Draws the rules of a real week. With the default settings there are none."""

from itertools import product

import numpy as np

from steelsched.generator.settings import GeneratorSettings
from steelsched.model import Changeover, Downtime, Receipt


def draw(rng: np.random.Generator, ends: tuple[int, int]) -> int:
    """A whole number from the range, both ends included."""
    return int(rng.integers(*ends, endpoint=True))


def spread(rng: np.random.Generator, minutes: int, share: float) -> int:
    """The minutes made longer or shorter by up to this share."""
    return round(minutes * rng.uniform(1 - share, 1 + share))


def changeovers(settings: GeneratorSettings, rng: np.random.Generator) -> tuple[Changeover, ...]:
    """A changeover at the last stage for each pair of products. Equal ones take the least."""
    if (ends := settings.changeover_minutes) is None:
        return ()
    caster = settings.stages[-1].name
    return tuple(
        Changeover(caster, before, after, ends[0] if before == after else draw(rng, ends))
        for before, after in product(settings.product_names, repeat=2)
    )


def downtime(settings: GeneratorSettings, rng: np.random.Generator) -> tuple[Downtime, ...]:
    """Stops that start within the horizon. The stages take turns, from the last one back."""
    stops = []
    for number in range(settings.stops):
        stage = settings.stages[-1 - number % len(settings.stages)]
        minutes = min(draw(rng, settings.stop_minutes), settings.minutes)
        start = draw(rng, (0, settings.minutes - minutes))
        stops.append(Downtime(stage.name, start, start + minutes))
    return tuple(stops)


def receipts(settings: GeneratorSettings, rng: np.random.Generator) -> tuple[Receipt, ...]:
    """Deliveries within the horizon, each of a number of charges of one product."""
    return tuple(
        Receipt(
            settings.product_names[rng.integers(settings.products)],
            draw(rng, settings.charges) * settings.charge_output,
            draw(rng, (1, settings.minutes)),
        )
        for _ in range(settings.receipts)
    )
