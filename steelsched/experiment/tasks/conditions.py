"""The delays that plans expect, and those that they are simulated under."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from steelsched.errors import InputError
from steelsched.experiment.config.recorded import recorded
from steelsched.experiment.config.settings import Config
from steelsched.experiment.store.records import digest
from steelsched.files import parse_delays, uses_alpha
from steelsched.simulation import Delays


class DelayCondition:
    """One delay model at one alpha. `key` is the setting that messages blame."""

    def __init__(self, key: str, label: str, specs: Sequence[str], alpha: float | None) -> None:
        self._key, self.label, self._specs, self.alpha = key, label, specs, alpha
        self._by_route: dict[tuple[str, ...], Delays] = {}
        delays = self.delays(())
        models = {"": delays.default, **delays.by_stage}
        self.settings = {stage: _settings(model) for stage, model in models.items()}

    def delays(self, stages: tuple[str, ...]) -> Delays:
        """The model for a plant with these stages, or for any plant if there are none."""
        if stages not in self._by_route:
            with _blamed_on(self._key):
                self._by_route[stages] = parse_delays(self._specs, self.alpha, ".", stages or None)
        return self._by_route[stages]


def expected(config: Config) -> DelayCondition:
    return DelayCondition("plan_for.delays", "", config.plan_for.delays, config.plan_for.alpha)


def simulated(config: Config) -> list[DelayCondition]:
    """Each delay model at each alpha, or just once if it takes no alpha."""
    conditions = []
    for label, specs in config.simulate.delays.items():
        key = f"simulate.delays.{label}"
        with _blamed_on(key):
            alphas = config.simulate.alphas if uses_alpha(specs) else [None]
        conditions += [DelayCondition(key, label, specs, alpha) for alpha in alphas]
    return conditions


def _settings(model: Any) -> dict[str, Any]:
    """A model's parameters. A plant's log stands as its digest."""
    values = {k: digest(v) if isinstance(v, list) else v for k, v in recorded(model).items()}
    return {"model": type(model).__name__.lower(), **values}


@contextmanager
def _blamed_on(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
