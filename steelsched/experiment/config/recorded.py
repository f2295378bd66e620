"""Settings and instances in the form that fingerprints are made from."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

from pydantic import BaseModel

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


def recorded(value: Any) -> Any:
    """The value as dicts and lists. A field newer than format 1 is left out at its default."""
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
