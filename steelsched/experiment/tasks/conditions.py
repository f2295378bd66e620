"""The delays that plans expect, and those that they are simulated under."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from steelsched.errors import InputError
from steelsched.experiment.config.recorded import recorded
from steelsched.experiment.config.settings import Config
from steelsched.experiment.store.records import digest
from steelsched.experiment.user.delay_model import UserDelayModel
from steelsched.experiment.user.function import UserFunction
from steelsched.files import parse_delays, uses_alpha
from steelsched.model.alpha import Alpha
from steelsched.simulation import Delays

Functions = Mapping[str, UserFunction]


class DelayCondition:
    """One delay model at one alpha. `key` is the setting that messages blame.

    `user_code` names the user's own models that it uses.
    """

    def __init__(
        self, key: str, label: str, specs: Sequence[str], alpha: Alpha | None, own: Functions
    ) -> None:
        self._key, self.label, self.alpha = key, label, alpha
        self._specs = [spec for spec in specs if _split(spec)[1] not in own]
        used = [(stage, name) for stage, name in map(_split, specs) if name in own]
        self._own = {stage: UserDelayModel(own[name], alpha or 0.0) for stage, name in used}
        # A stand-in for each of them lets the parser check the stages.
        self._specs += [f"{stage}=uniform" if stage else "uniform" for stage, _ in used]
        self.user_code = frozenset(name for _, name in used)
        self._by_route: dict[tuple[str, ...], Delays] = {}
        delays = self.delays(())
        models = {"": delays.default, **delays.by_stage}
        self.settings = {stage: _settings(model) for stage, model in models.items()}

    def delays(self, stages: tuple[str, ...]) -> Delays:
        """The model for a plant with these stages, or for any plant if there are none."""
        if stages not in self._by_route:
            with blamed_on(self._key):
                parsed = parse_delays(self._specs, self.alpha, ".", stages or None)
            models = {"": parsed.default, **parsed.by_stage, **self._own}
            self._by_route[stages] = Delays(models.pop(""), models)
        return self._by_route[stages]


def expected(config: Config, own: Functions) -> DelayCondition:
    """The delays that expected-tardy and the sized buffers plan for."""
    plan_for = config.plan_for
    return DelayCondition("plan_for.delays", "", plan_for.delays, plan_for.alpha, own)


def simulated(config: Config, own: Functions) -> list[DelayCondition]:
    """Each delay model at each alpha, or just once if it takes no alpha.

    A user's model that no label names is simulated under its own name.
    """
    labels = dict(config.simulate.delays)
    named = {_split(spec)[1] for specs in labels.values() for spec in specs}
    for name in (name for name in own if name not in named):
        if labels.setdefault(name, [name]) != [name]:
            raise InputError(
                f"simulate.delays.{name}: delay_models has this name for another model"
            )
    conditions = []
    for label, specs in labels.items():
        key = f"simulate.delays.{label}"
        with blamed_on(key):
            sized = any(_split(spec)[1] in own for spec in specs) or uses_alpha(specs)
        alphas = config.simulate.alphas if sized else [None]
        conditions += [DelayCondition(key, label, specs, alpha, own) for alpha in alphas]
    return conditions


@contextmanager
def blamed_on(key: str) -> Iterator[None]:
    """Begin the message of any InputError with this setting's key."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _split(spec: str) -> tuple[str, str]:
    """The stage and the name in [STAGE=]NAME. A spec with parameters gives no name."""
    stage, _, name = spec.rpartition("=")
    return stage.strip(), "" if ":" in spec else name.strip()


def _settings(model: Any) -> dict[str, Any]:
    """A model's parameters. A plant's log stands as its digest."""
    if isinstance(model, UserDelayModel):
        return {**model.function.settings, "alpha": recorded(model.alpha)}
    values = {k: digest(v) if isinstance(v, list) else v for k, v in recorded(model).items()}
    return {"model": type(model).__name__.lower(), **values}
