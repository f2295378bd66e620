"""Renders the HTML templates. All text is escaped unless it is marked as safe."""

from functools import cache
from typing import Literal, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from steelsched import __version__
from steelsched.report.chart import script_json
from steelsched.report.wording import printable

GENERATOR = b'<meta name="generator" content="steelsched '


class Figure(NamedTuple):
    """A headline number."""

    label: str
    value: str
    detail: str = ""
    tone: Literal["", "good", "bad"] = ""

    @property
    def line(self) -> str:
        """The value and its detail on one line, for a terminal."""
        return f"{self.value} ({self.detail})" if self.detail else self.value


def render(template: str, **content: object) -> bytes:
    return _templates().get_template(template).render(content, version=__version__).encode()


def is_page(content: bytes) -> bool:
    """Whether this is a page that some version of steelsched wrote."""
    return GENERATOR in content[:1000]


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("steelsched.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["script_json"] = lambda value: Markup(script_json(value))
    return environment
