"""Section 2.1 in both directions: from charges to the weekly plan, and back.

`expand` is in `steelsched.charges.expand.expansion`, so that only its callers load CP-SAT.
"""

from steelsched.charges.aggregate.grouping import group_casts
from steelsched.charges.aggregate.integration import disagreements, integrate
from steelsched.charges.expand.drift import Expansion, JobDrift, LateOrder, StageLoad
from steelsched.charges.expand.splitting import split_jobs
from steelsched.charges.model.checker import check_timetable
from steelsched.charges.model.plant import (
    Cast,
    Charge,
    ChargeOperation,
    DetailedPlant,
    RollingOrder,
    RollingStep,
    ShopStage,
)

__all__ = [
    "Cast",
    "Charge",
    "ChargeOperation",
    "DetailedPlant",
    "Expansion",
    "JobDrift",
    "LateOrder",
    "RollingOrder",
    "RollingStep",
    "ShopStage",
    "StageLoad",
    "check_timetable",
    "disagreements",
    "group_casts",
    "integrate",
    "split_jobs",
]
