"""The Python API, which `steelsched` itself exports."""

from steelsched.buffers import (
    resource_buffer,
    sized_resource_buffer,
    sized_time_buffer,
    time_buffer,
)
from steelsched.errors import InputError, SteelschedError
from steelsched.files import read_instance, read_schedule, write_instance, write_schedule
from steelsched.generator import GeneratorSettings, generate
from steelsched.model import Instance, Job, Objective, Order, Schedule, Solution, Stage, check
from steelsched.simulation import (
    Breakdowns,
    Delays,
    Lognormal,
    Resampled,
    Uniform,
    execute,
    order_risk,
    simulate,
)
from steelsched.solvers import SolveOptions, Solver, solve

__all__ = [
    "Breakdowns",
    "Delays",
    "GeneratorSettings",
    "InputError",
    "Instance",
    "Job",
    "Lognormal",
    "Objective",
    "Order",
    "Resampled",
    "Schedule",
    "Solution",
    "SolveOptions",
    "Solver",
    "Stage",
    "SteelschedError",
    "Uniform",
    "check",
    "execute",
    "generate",
    "order_risk",
    "read_instance",
    "read_schedule",
    "resource_buffer",
    "simulate",
    "sized_resource_buffer",
    "sized_time_buffer",
    "solve",
    "time_buffer",
    "write_instance",
    "write_schedule",
]
