"""The settings of a user's own methods, buffer rules and delay models."""

# ruff: noqa: RUF012 (pydantic copies a default for each instance)

import re
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from steelsched.experiment.config.values import ConfigSection, Limit, Many, Size, without_empty
from steelsched.model import Objective
from steelsched.phrases import quoted

SECTIONS = ("methods", "buffer_rules", "delay_models")

_RESERVED = re.compile(
    "|".join(Objective)
    + r"|.*-then-.*|none|(time|resource)(-budget|-matched)?|replan|hindsight|metrics\.csv"
    + r"|uniform|lognormal|breakdowns|log"
    + r"|(con|prn|aux|nul|com\d|lpt\d)(\..*)?",  # no folder on Windows can have these names
    re.IGNORECASE,
)

T = TypeVar("T")


def _name(name: str) -> str:
    if not re.fullmatch(r"\w([\w .-]{0,38}\w)?", name):
        raise ValueError(
            f"{quoted(name)} cannot name a folder: use up to 40 letters, digits, spaces, _ - and ."
        )
    if _RESERVED.fullmatch(name):
        raise ValueError(f"the name {quoted(name)} is taken; choose another")
    return name


def _call(call: str) -> str:
    where, _, function = call.strip().rpartition(":")
    is_module = all(part.isidentifier() for part in where.split("."))
    if not (function.isidentifier() and (is_module or where.endswith(".py"))):
        raise ValueError(f"write FILE.py:FUNCTION or package.module:FUNCTION, not {quoted(call)}")
    return call.strip()


Call = Annotated[str, AfterValidator(_call)]
Named = Annotated[dict[Annotated[str, AfterValidator(_name)], T], BeforeValidator(without_empty)]


class _Callable(ConfigSection):
    """`args` are passed to the function by keyword. `time_limit` is in seconds."""

    args: dict[str, Any] = {}
    time_limit: Limit | None = None

    @model_validator(mode="before")
    @classmethod
    def _text_is_a_call(cls, value: Any) -> Any:
        return {"call": value} if isinstance(value, str) else value


class FunctionSettings(_Callable):
    call: Call


class BufferRuleSettings(FunctionSettings):
    sizes: Many[Size] = Field([1], min_length=1)


class MethodSettings(_Callable):
    """A function that makes schedules, or a folder of schedules that were made elsewhere."""

    call: Call | None = None
    folder: str | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if (self.call is None) == (self.folder is None):
            raise ValueError("give either call: FILE.py:FUNCTION or folder: PATH")
        if self.folder and (self.args or self.time_limit):
            raise ValueError("args and time_limit are for a call, not for a folder")
        return self
