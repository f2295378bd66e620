"""The kinds of value that settings take, and the short forms in which they may be written."""

from collections.abc import Hashable
from decimal import Decimal
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from steelsched.errors import InputError
from steelsched.limits import MAX_MINUTES, MAX_QUANTITY
from steelsched.model import Objective
from steelsched.model.alpha import Alpha, parse_alpha
from steelsched.phrases import closest, quoted

T = TypeVar("T")


class ConfigSection(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


def objectives_in(name: str) -> list[Objective]:
    """The objective of a name such as `makespan`, or both of `min-earliness>total-earliness`."""
    parts = [part.strip() for part in name.split(">")]
    for part in parts:
        if part not in list(Objective):
            close = closest(part, Objective, 0.6)
            hint = f"; did you mean {close}?" if close else ""
            raise ValueError(f"{quoted(part)} is not one of {', '.join(Objective)}{hint}")
    if len(parts) > 2 or len(set(parts)) < len(parts):
        raise ValueError(f"{quoted(name)} must be one objective, or two different ones as A>B")
    return list(map(Objective, parts))


def without_empty(value: Any) -> Any:
    """A mapping less its empty entries, so that `--set KEY=` removes one."""
    return {k: v for k, v in value.items() if v is not None} if isinstance(value, dict) else value


def _as_list(value: Any) -> Any:
    """One value stands for a list of it, and nothing for an empty list."""
    return [] if value is None else [value] if isinstance(value, str | int | float) else value


def _split(value: Any) -> Any:
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


def _distinct(values: list[Hashable]) -> list[Hashable]:
    if len(set(values)) < len(values):
        raise ValueError(f"{max(values, key=values.count)} is given twice")
    return values


def _by_objective(value: Any) -> Any:
    """One number stands for that number under every objective."""
    return without_empty(value if isinstance(value, dict) else dict.fromkeys(Objective, value))


def _alpha(value: Any) -> Alpha:
    try:
        return parse_alpha(value)
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from None


def _whole_if_possible(quantity: Decimal) -> int | Decimal:
    return int(quantity) if quantity == int(quantity) else quantity


Texts = Annotated[list[Annotated[str, Field(min_length=1)]], BeforeValidator(_as_list)]
Many = Annotated[
    list[T], BeforeValidator(_as_list), BeforeValidator(_split), AfterValidator(_distinct)
]
Seed = Annotated[int, Field(ge=0, lt=2**31)]
AlphaSetting = Annotated[Any, PlainValidator(_alpha)]
Size = Annotated[int, Field(ge=1, le=MAX_MINUTES)]
Budget = Annotated[int, Field(ge=1, le=MAX_QUANTITY)]
Unit = Annotated[
    Decimal, Field(gt=0, le=MAX_QUANTITY, decimal_places=3), AfterValidator(_whole_if_possible)
]
Limit = Annotated[float, Field(gt=0, le=1e7)]
ObjectiveName = Annotated[str, AfterValidator(lambda name: ">".join(objectives_in(name)))]
PlanName = Annotated[str, AfterValidator(lambda name: ">".join(map(str.strip, name.split(">"))))]
Limits = Annotated[dict[ObjectiveName, Limit], BeforeValidator(_by_objective)]
