"""Plan a steel plant's week, and see how the plan holds up under delays.

The names exported here keep working in every later release. They load on first use, so that the
command starts quickly.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from steelsched.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # `from steelsched import files` asks here first, and must fall through to the subpackage.
    if name == "__all__" or not (name.startswith("_") or find_spec(f"{__name__}.{name}")):
        api = import_module("steelsched.api")
        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*import_module("steelsched.api").__all__, "__version__"]
