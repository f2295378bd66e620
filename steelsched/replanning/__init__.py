"""A new plan when the week has begun: once, or as a policy in the simulator."""

from steelsched.replanning.actuals import Actuals
from steelsched.replanning.changes import Change, changes_between, moved_between
from steelsched.replanning.hindsight import Hindsight, execute_with_hindsight
from steelsched.replanning.new_plan import Replan, replan
from steelsched.replanning.old_plan import require_replannable
from steelsched.replanning.policy import Policy, PolicyRun, execute_replanning
from steelsched.replanning.runs import PolicySimulation, simulate_replanning

__all__ = [
    "Actuals",
    "Change",
    "Hindsight",
    "Policy",
    "PolicyRun",
    "PolicySimulation",
    "Replan",
    "changes_between",
    "execute_replanning",
    "execute_with_hindsight",
    "moved_between",
    "replan",
    "require_replannable",
    "simulate_replanning",
]
