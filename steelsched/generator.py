"""Random weeks, by Appendix B with Eqs. (1)-(2)."""

from collections import Counter
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from steelsched.errors import InputError
from steelsched.limits import MAX_JOBS, MAX_MINUTES, MAX_ORDERS, MAX_PRODUCTS
from steelsched.model import Instance, Job, Order, Stage
from steelsched.model.aggregation import gap_limits, stage_minutes
from steelsched.model.arrays import Ints, plant_of
from steelsched.model.timing import FIRST, place_job


def _ascending(ends: tuple[int, int]) -> tuple[int, int]:
    if ends[0] > ends[1]:
        raise ValueError(f"the first end, {ends[0]}, is above the second, {ends[1]}")
    return ends


Count = Annotated[int, Field(ge=1, le=MAX_MINUTES)]
Minutes = Annotated[int, Field(ge=0, le=MAX_MINUTES)]
CountRange = Annotated[tuple[Count, Count], AfterValidator(_ascending)]
MinutesRange = Annotated[tuple[Minutes, Minutes], AfterValidator(_ascending)]


class StageSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = Field(min_length=1)
    charge_minutes: CountRange
    setup: Minutes = 0


class GeneratorSettings(BaseModel):
    """The experiment's conditions. A pair is a range of whole numbers, both ends included."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    days: int = Field(7, ge=1, le=366, description="orders fall on days 1 to this")
    day_minutes: Count = 1440
    horizon: Count | None = Field(None, description="minutes; by default, the days")
    products: int = Field(8, ge=2, le=MAX_PRODUCTS)
    charges: CountRange = (3, 9)
    stages: tuple[StageSettings, ...] = Field(
        (
            StageSettings(name="BOF", charge_minutes=(45, 55)),
            StageSettings(name="RF", charge_minutes=(30, 40)),
            StageSettings(name="CC", charge_minutes=(35, 45), setup=30),
        ),
        min_length=1,
    )
    transport: MinutesRange = (10, 30)
    charge_output: Count = 200
    second_cast_shorter_by: MinutesRange = Field((0, 2), description="charges")
    order_size: CountRange = (50, 500)
    window: Minutes = Field(1440, description="minutes from an order's release to its due time")
    window_offset: int = Field(
        0,
        ge=-MAX_MINUTES,
        le=MAX_MINUTES,
        description="from the end of its day to a window's centre",
    )

    @property
    def minutes(self) -> int:
        return self.horizon or self.days * self.day_minutes

    def window_of(self, day: int) -> tuple[int, int]:
        release = day * self.day_minutes + self.window_offset - self.window // 2
        return max(0, release), max(0, release + self.window)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({stage.name for stage in self.stages}) < len(self.stages):
            raise ValueError("two stages have the same name")
        if (release := self.window_of(self.days)[0]) > self.minutes:
            raise ValueError(
                f"day {self.days} is released at {release}, after the horizon of {self.minutes}"
            )
        shortest = self.charges[0] * self.stages[-1].charge_minutes[0]
        if min(_job_minutes(self, shortest)) < 1:
            raise ValueError("the shortest job would take no time at some stage: raise `charges`")
        return self


def generate(settings: GeneratorSettings, seed: int, index: int) -> Instance:
    """Instance `index` of a seed. It is the same however many others are generated."""
    rng = np.random.default_rng([seed, index])
    stages = _stages(settings)
    jobs = _jobs(settings, stages, rng)
    return Instance(settings.minutes, stages, jobs, _orders(settings, jobs, rng))


def _draw(rng: np.random.Generator, ends: tuple[int, int]) -> int:
    return int(rng.integers(*ends, endpoint=True))


def _stages(settings: GeneratorSettings) -> tuple[Stage, ...]:
    first, *later = settings.stages
    return Stage(first.name, first.setup), *(
        Stage(s.name, s.setup, *gap_limits(s.charge_minutes, settings.transport)) for s in later
    )


def _job_minutes(settings: GeneratorSettings, casting: int) -> tuple[int, ...]:
    return stage_minutes(casting, [stage.charge_minutes[0] for stage in settings.stages])


def _jobs(
    settings: GeneratorSettings, stages: tuple[Stage, ...], rng: np.random.Generator
) -> tuple[Job, ...]:
    """Jobs until the next would end past the horizon, so that they meet Eq. (10) as drawn."""
    drawn: list[Job] = []
    ends = np.zeros(len(stages), np.int64)
    while True:
        charges = _draw(rng, settings.charges)
        minutes = _job_minutes(settings, charges * _draw(rng, settings.stages[-1].charge_minutes))
        first, second = rng.choice(settings.products, 2, replace=False) + 1
        fewer = max(charges - _draw(rng, settings.second_cast_shorter_by), settings.charges[0])
        casts = {f"P{first}": charges, f"P{second}": fewer}
        job = Job("", minutes, {p: n * settings.charge_output for p, n in casts.items()}, charges)
        ends = _next_ends(Instance(settings.minutes, stages, (*drawn[-1:], job), ()), ends)
        if ends[-1] > settings.minutes:
            break
        if len(drawn) == MAX_JOBS:
            raise InputError(f"These settings generate more than {MAX_JOBS:,} jobs.")
        drawn.append(job)
    if not drawn:
        raise InputError(
            f"No job fits the horizon of {settings.minutes} minutes: the first needs {ends[-1]}."
        )
    width = max(2, len(str(len(drawn))))
    return tuple(replace(job, name=f"J{number:0{width}}") for number, job in enumerate(drawn, 1))


def _next_ends(plant: Instance, ends: Ints) -> Ints:
    """The ends of the plant's last job, after the one before it has these ends."""
    job, next_ends = len(plant.jobs) - 1, np.empty_like(ends)
    place_job(plant_of(plant).route, job, job - 1 if job else FIRST, ends, next_ends, None, None)
    return next_ends


def _orders(
    settings: GeneratorSettings, jobs: tuple[Job, ...], rng: np.random.Generator
) -> tuple[Order, ...]:
    left = Counter[str]()
    for job in jobs:
        left.update(job.output)
    in_stock = sorted(left)
    drawn: list[tuple[dict[str, int], tuple[int, int]]] = []
    while in_stock:
        if len(drawn) == MAX_ORDERS:
            raise InputError(f"These settings generate more than {MAX_ORDERS:,} orders.")
        product = in_stock[rng.integers(len(in_stock))]
        quantity = min(_draw(rng, settings.order_size), left[product])
        left[product] -= quantity
        if not left[product]:
            in_stock.remove(product)
        drawn.append(({product: quantity}, settings.window_of(_draw(rng, (1, settings.days)))))
    width = max(3, len(str(len(drawn))))
    return tuple(
        Order(f"O{number:0{width}}", needs, *window)
        for number, (needs, window) in enumerate(drawn, 1)
    )
