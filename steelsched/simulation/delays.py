"""Seeded scenarios of delay for a whole instance, from a delay model for each stage."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TypeGuard

import numpy as np

from steelsched.errors import InputError
from steelsched.limits import MAX_RUNS
from steelsched.model import Instance
from steelsched.model.alpha import MOST_ALPHA as MOST_ALPHA
from steelsched.model.alpha import Alpha, parse_alpha
from steelsched.model.arrays import Floats, Ints
from steelsched.model.values import described, whole_argument
from steelsched.simulation.delay_models import LONGEST_DELAY, DelayModel, Lognormal, Uniform

BLOCK_RUNS = 500
MOST_SEED = 2**128


class Purpose(IntEnum):
    """What scenarios are drawn for. Each purpose has its own stream, so evaluation is unbiased."""

    JUDGE = 0
    SEARCH = 1
    CHOOSE = 2
    SIZE_BUFFERS = 3


@dataclass(frozen=True)
class Delays:
    """A delay model for every stage: its own where it has one, else the default."""

    default: DelayModel
    by_stage: Mapping[str, DelayModel] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.by_stage, Mapping):
            raise InputError(f"by_stage must map stages to models, not {described(self.by_stage)}.")
        for model in (self.default, *self.by_stage.values()):
            if not _is_model(model):
                raise InputError(
                    "A delay model must be such as Uniform(0.15), with a method "
                    f"draw(minutes, runs, rng), not {described(model)}."
                )

    @classmethod
    def uniform(cls, alpha: Alpha | str | tuple[float, float]) -> "Delays":
        """The paper's delays at every stage, at one alpha or over a range such as "0.1-0.3"."""
        return cls(Uniform(parse_alpha(alpha)))

    def models(self, instance: Instance) -> list[DelayModel]:
        """The model of each stage, in route order."""
        names = [stage.name for stage in instance.stages]
        if unknown := sorted(map(str, self.by_stage.keys() - set(names))):
            raise InputError(
                f"Delays are given for stage {unknown[0]}, but the stages are {', '.join(names)}."
            )
        return [self.by_stage.get(name, self.default) for name in names]

    def scenarios(
        self, instance: Instance, runs: int, seed: int, purpose: Purpose = Purpose.JUDGE
    ) -> Iterator[Ints]:
        """Blocks of delays as [run, job, stage]. They do not depend on any schedule."""
        runs = whole_argument("runs", runs, 1, MAX_RUNS)
        seed = whole_argument("seed", seed, 0, MOST_SEED)
        minutes = np.array([job.minutes for job in instance.jobs], np.int64)
        minutes = minutes.reshape(len(instance.jobs), len(instance.stages))
        models = self.models(instance)
        streams = [np.random.default_rng([seed, purpose, k]) for k in range(len(models))]
        severities = np.random.default_rng([seed, purpose, 0, 1])
        for done in range(0, runs, BLOCK_RUNS):
            block = np.empty((min(BLOCK_RUNS, runs - done), *minutes.shape), np.int64)
            severity = severities.random(len(block))
            for k, (model, rng) in enumerate(zip(models, streams, strict=True)):
                if type(model) is Uniform or type(model) is Lognormal:
                    block[:, :, k] = model.draw(minutes[:, k], len(block), rng, severity)
                else:
                    block[:, :, k] = _checked_draw(model, minutes[:, k], rng, severity)
            yield block

    def sample(self, instance: Instance, runs: int, seed: int, purpose: Purpose) -> Ints:
        """The same scenarios in one array."""
        return np.concatenate(list(self.scenarios(instance, runs, seed, purpose)))


def as_delays(given: object) -> Delays:
    """What a caller gave for delays, as Delays. One model stands for every stage."""
    if isinstance(given, Delays):
        return given
    if _is_model(given):
        return Delays(given)
    raise InputError(f"The delays must be such as Delays.uniform(0.15), not {described(given)}.")


def _is_model(given: object) -> TypeGuard[DelayModel]:
    return callable(getattr(given, "draw", None)) and not isinstance(given, type)


def _checked_draw(
    model: DelayModel, minutes: Ints, rng: np.random.Generator, severity: Floats
) -> Ints:
    """The delays of a model that may be a user's own, or InputError if they are not delays."""
    runs, more = len(severity), [severity] if getattr(model, "takes_severity", False) else []
    returned = model.draw(minutes.copy(), runs, rng, *more)
    try:
        drawn = np.asarray(returned)
    except ValueError:  # rows of unequal length
        drawn = np.empty(0, object)
    if drawn.dtype.kind not in "iuf":
        fault = f"{described(returned)}, which is not an array of numbers"
    elif drawn.shape != (runs, len(minutes)):
        fault = f"the shape {drawn.shape}, where (runs, operations) is {(runs, len(minutes))}"
    elif (bad := drawn[~((drawn >= 0) & (drawn <= LONGEST_DELAY) & (drawn == drawn.round()))]).size:
        fault = f"a delay of {bad[0]}; delays are whole minutes from 0 to {LONGEST_DELAY:,}"
    else:
        return drawn.astype(np.int64)
    raise InputError(f"The delay model {type(model).__name__} returned {fault}.")
