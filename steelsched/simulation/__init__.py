"""How a schedule runs when operations overrun: Section 3.2."""

from steelsched.simulation.delays import (
    Breakdowns,
    DelayModel,
    Delays,
    Lognormal,
    Resampled,
    Uniform,
)
from steelsched.simulation.estimates import Estimate, estimate
from steelsched.simulation.metrics import OrderRisk, Simulation, order_risk, simulate
from steelsched.simulation.replay import execute

__all__ = [
    "Breakdowns",
    "DelayModel",
    "Delays",
    "Estimate",
    "Lognormal",
    "OrderRisk",
    "Resampled",
    "Simulation",
    "Uniform",
    "estimate",
    "execute",
    "order_risk",
    "simulate",
]
