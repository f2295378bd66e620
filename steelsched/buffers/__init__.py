"""Buffers on a finished plan: the paper's rules of Section 3.3, and ones sized by simulation.

No buffer moves a job.
"""

from steelsched.buffers.resource import extra_quantity, resource_buffer, sized_resource_buffer
from steelsched.buffers.time import mean_postponement, sized_time_buffer, time_buffer

__all__ = [
    "extra_quantity",
    "mean_postponement",
    "resource_buffer",
    "sized_resource_buffer",
    "sized_time_buffer",
    "time_buffer",
]
