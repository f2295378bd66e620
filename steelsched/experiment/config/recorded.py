"""Settings and instances as they are saved and fingerprinted, and the format that needs."""

import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from decimal import Decimal
from enum import Enum
from itertools import chain
from typing import Any

from pydantic import BaseModel

from steelsched.experiment.config.settings import FORMAT_1_OBJECTIVES, Config
from steelsched.model.alpha import AlphaRange
from steelsched.model.features import given_fields

# Format 1 records these fields even at their default. Never add to this table.
_ALWAYS = {
    "Instance": "stock start",
    "Stage": "setup gap_min gap_max",
    "Job": "output charges",
    "Lognormal": "cv",
    "StageSettings": "setup",
    "GeneratorSettings": "days day_minutes horizon products charges stages transport "
    "charge_output second_cast_shorter_by order_size window window_offset",
    "Config": "format instances generator solve plan_for buffers simulate",
    "InstanceSettings": "count seed paths",
    "SolveSettings": "objectives solver work time_limit workers seed cpo_executable",
    "PlanForSettings": "alpha delays",
    "BufferSettings": "objectives time resource time_budget resource_budget resource_matched "
    "resource_unit seed",
    "SimulateSettings": "alphas delays runs seed literal",
}
_RANGE_IN_SPEC = re.compile(r"alpha\s*=\s*[\d.]+\s*-")


def recorded(value: Any) -> Any:
    """The value as dicts and lists. A field newer than format 1 is left out at its default."""
    if isinstance(value, AlphaRange | Decimal):
        return str(value)
    if isinstance(value, BaseModel):
        declared = type(value).model_fields
        names = list(declared)
        given = {name for name in names if getattr(value, name) != declared[name].default}
    elif is_dataclass(value):
        names, given = [field.name for field in fields(value)], set(given_fields(value))
    elif isinstance(value, Mapping):
        return {recorded(key): recorded(entry) for key, entry in value.items()}
    elif isinstance(value, tuple | list):
        return [recorded(entry) for entry in value]
    else:
        return value.value if isinstance(value, Enum) else value
    given.update(_ALWAYS.get(type(value).__name__, "").split())
    return {name: recorded(getattr(value, name)) for name in names if name in given}


def format_of(config: Config) -> int:
    """1 if a reader of format 1 takes every key and value of this config, else 2."""
    sections = [config, *(section for _, section in config if isinstance(section, BaseModel))]
    is_newer = (
        any(recorded(s).keys() - _ALWAYS[type(s).__name__].split() for s in sections)
        or not set(config.solve.objectives) <= set(FORMAT_1_OBJECTIVES)
        or any(isinstance(a, AlphaRange) for a in (config.plan_for.alpha, *config.simulate.alphas))
        or any(
            map(
                _RANGE_IN_SPEC.search,
                chain(config.plan_for.delays, *config.simulate.delays.values()),
            )
        )
        or isinstance(config.buffers.resource_unit, Decimal)
    )
    return 2 if is_newer else 1
