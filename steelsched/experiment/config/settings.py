"""Every setting of an experiment. The defaults are the paper's."""

from collections.abc import Hashable
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from steelsched.generator import GeneratorSettings
from steelsched.limits import MAX_MINUTES, MAX_QUANTITY, MAX_RUNS
from steelsched.model.objectives import PAPER_OBJECTIVES, Objective
from steelsched.simulation.delays import MOST_ALPHA
from steelsched.solvers.core.options import MOST_WORKERS, Solver

FORMAT = 1
MOST_INSTANCES = 100_000
DEFAULT_WORK = 5.0
UNIFORM = "uniform"
FORMAT_1_OBJECTIVES = ("makespan", "total-earliness", "min-earliness", "expected-tardy")

T = TypeVar("T")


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
    return (
        _given(value)
        if isinstance(value, dict)
        else _given(dict.fromkeys(FORMAT_1_OBJECTIVES, value))
    )


def _given(value: Any) -> Any:
    return {k: v for k, v in value.items() if v is not None} if isinstance(value, dict) else value


Texts = Annotated[list[Annotated[str, Field(min_length=1)]], BeforeValidator(_as_list)]
Many = Annotated[
    list[T], BeforeValidator(_as_list), BeforeValidator(_split), AfterValidator(_distinct)
]
Seed = Annotated[int, Field(ge=0, lt=2**31)]
Alpha = Annotated[float, Field(ge=0, le=MOST_ALPHA)]
Size = Annotated[int, Field(ge=1, le=MAX_MINUTES)]
Quantity = Annotated[int, Field(ge=1, le=MAX_QUANTITY)]
Limits = Annotated[
    dict[Objective, Annotated[float, Field(gt=0, le=1e7)]], BeforeValidator(_by_objective)
]


class ConfigSection(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class InstanceSettings(ConfigSection):
    """`count` generated instances, or those at `paths` if there are any."""

    count: int = Field(100, ge=1, le=MOST_INSTANCES)
    seed: Seed = 2026
    paths: Texts = []


class SolveSettings(ConfigSection):
    objectives: Many[Objective] = Field(list(PAPER_OBJECTIVES), min_length=1)
    solver: Solver = Solver.AUTO
    work: Limits = {}
    time_limit: Limits = {}
    workers: int = Field(1, ge=1, le=MOST_WORKERS)
    seed: Seed = 0
    cpo_executable: str | None = None

    @model_validator(mode="after")
    def _limit_every_objective(self) -> Self:
        work = {o: DEFAULT_WORK for o in self.objectives if o not in self.time_limit} | self.work
        self.work = {objective: work[objective] for objective in Objective if objective in work}
        return self

    @model_validator(mode="after")
    def _solver_takes_every_objective(self) -> Self:
        simulates = self.solver in (Solver.AUTO, Solver.SEARCH)
        if any(objective.needs_delays for objective in self.objectives) and not simulates:
            raise ValueError(f"{self.solver} cannot minimise expected-tardy; use auto or search")
        return self


class PlanForSettings(ConfigSection):
    """The delays that expected-tardy and the sized buffers expect."""

    alpha: Alpha = 0.15
    delays: Texts = [UNIFORM]


class BufferSettings(ConfigSection):
    """`resource_matched` gives a resource budget the quantity that the paper's rule adds."""

    objectives: Many[Objective] | None = None
    time: Many[Size] = [60, 120, 180]
    resource: Many[Size] = [1, 2, 3]
    time_budget: Many[Size] = []
    resource_budget: Many[Quantity] = []
    resource_matched: Many[Size] = []
    resource_unit: Quantity | None = None
    seed: Seed = 0

    @model_validator(mode="after")
    def _sizes_tell_budgets_apart(self) -> Self:
        if both := set(self.resource_budget) & set(self.resource_matched):
            raise ValueError(f"resource_budget and resource_matched both have {min(both)}")
        return self


class SimulateSettings(ConfigSection):
    """`delays` maps a label in the tables to the specs of a delay model."""

    alphas: Many[Alpha] = Field([0.1, 0.15, 0.2], min_length=1)
    delays: Annotated[dict[str, Texts], BeforeValidator(_given)] = Field(
        {UNIFORM: [UNIFORM]}, min_length=1
    )
    runs: int = Field(100, ge=1, le=MAX_RUNS)
    seed: Seed = 0
    literal: bool = False

    @model_validator(mode="after")
    def _uniform_is_the_papers(self) -> Self:
        if self.delays.get(UNIFORM, [UNIFORM]) != [UNIFORM]:
            raise ValueError(
                "under delays, the label uniform is kept for the paper's model, which the "
                "findings are tested on; choose another label"
            )
        return self


class Config(ConfigSection):
    format: int = Field(FORMAT, ge=1, le=FORMAT)
    instances: InstanceSettings = Field({}, validate_default=True)
    generator: GeneratorSettings = Field({}, validate_default=True)
    solve: SolveSettings = Field({}, validate_default=True)
    plan_for: PlanForSettings = Field({}, validate_default=True)
    buffers: BufferSettings = Field({}, validate_default=True)
    simulate: SimulateSettings = Field({}, validate_default=True)

    @model_validator(mode="after")
    def _resolve_buffers(self) -> Self:
        buffers, solved = self.buffers, self.solve.objectives
        if buffers.objectives is None:
            papers = Objective.MIN_EARLINESS
            buffers.objectives = [papers if papers in solved else solved[0]]
        if unsolved := [objective for objective in buffers.objectives if objective not in solved]:
            raise ValueError(f"buffers.objectives has {unsolved[0]}, but solve.objectives does not")
        buffers.resource_unit = buffers.resource_unit or self.generator.charge_output
        return self
