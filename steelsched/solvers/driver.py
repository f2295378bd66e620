"""One solve, from the checks before it to the checked schedule and its summary."""

import math
import threading
from concurrent.futures import Future, wait
from typing import Literal

from steelsched.errors import InfeasibleError, InputError, NoScheduleFoundError
from steelsched.jit import clock
from steelsched.model import Instance, Objective, Solution, Summary, require_valid, score
from steelsched.model.validation import validate
from steelsched.simulation import simulate
from steelsched.solvers import lexicographic
from steelsched.solvers.advice import advice
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.options import SolveOptions, Solver
from steelsched.solvers.core.problem import Problem

STOP_SECONDS = 1.0  # for an engine to hand in its best after Ctrl-C
JUDGED_STARTS = 3_000_000


def solve(instance: Instance, objective: Objective | str, options: SolveOptions) -> Solution:
    objective = _require_support(instance, objective, options)
    validate(instance)
    began, interrupted = clock(), threading.Event()
    stops = (interrupted, options.stop) if options.stop else (interrupted,)
    budget = Budget(began + (options.time_limit or math.inf), options.work or math.inf, stops)
    incumbent = Incumbent(Problem(instance), lexicographic.criteria_of(objective, options), options)
    _run(incumbent, objective, budget, interrupted)
    if incumbent.best is None or incumbent.best.overrun:
        raise _failure(incumbent, budget)
    try:
        return _solution(incumbent, objective, budget, began)
    except KeyboardInterrupt:
        interrupted.set()
        return _solution(incumbent, objective, budget, began)


def _solution(incumbent: Incumbent, objective: Objective, budget: Budget, began: float) -> Solution:
    instance, options = incumbent.problem.instance, incumbent.options
    plan = incumbent.plan.left_shifted()
    incumbent.verify(plan)
    schedule = plan.schedule()
    require_valid(instance, schedule)
    value: float
    bound, proven = None, False
    if objective.needs_delays:
        assert options.delays is not None
        runs = min(10_000, max(100, JUDGED_STARTS // incumbent.problem.run_size))
        judged = simulate(instance, schedule, options.delays, runs, options.seed, options.literal)
        tardiness = score(instance, schedule, Objective.MIN_EARLINESS).max_tardiness
        value = round(judged.tardy.mean, 4)
    else:
        tardiness, value = score(instance, schedule, objective)
        bound = objective.sign * int(incumbent.bound(objective.criterion))
        criteria = *objective.first, objective.criterion
        proven = all(plan.cost(each) == incumbent.bound(each) for each in criteria)
    status: Literal["optimal", "feasible"] = "optimal" if proven else "feasible"
    seconds = round(clock() - began, 3)
    summary = Summary(objective, value, tardiness, bound, status, options.solver, seconds)
    notes = tuple(dict.fromkeys([*incumbent.notes, *advice(incumbent, objective)]))
    return Solution(schedule, summary, "proof" if proven else _ending(options, budget), notes)


def _ending(options: SolveOptions, budget: Budget) -> Literal["interrupt", "time", "work", "stall"]:
    if budget.stopped:
        return "interrupt"
    if budget.timed_out.is_set():
        return "time"
    return "work" if budget.work < 0.25 * (options.work or 0) else "stall"


def _require_support(instance: Instance, name: str, options: SolveOptions) -> Objective:
    if name not in list(Objective):
        raise InputError(f"The objectives are {', '.join(Objective)}, not {name}.")
    if Objective(name).needs_delays:
        if options.solver not in (Solver.AUTO, Solver.SEARCH):
            raise InputError(
                f"Solver {options.solver} cannot minimise expected-tardy, which needs simulation. "
                "Use auto or search."
            )
        if options.delays is None:
            raise InputError("expected-tardy needs the delays to plan for: set `delays`.")
        options.delays.models(instance)
    if options.solver in (Solver.CPO, Solver.CPO_COMPACT):
        from steelsched.solvers.engines.cpo.executable import find_executable

        find_executable(options.cpo_executable)
    return Objective(name)


def _run(
    incumbent: Incumbent, objective: Objective, budget: Budget, interrupted: threading.Event
) -> None:
    """Engines run in a thread, so that Ctrl-C is heard at once and never lands inside one."""
    outcome: Future[None] = Future()

    def work() -> None:
        try:
            lexicographic.run(incumbent, objective, budget)
            outcome.set_result(None)
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=work, daemon=True).start()
        while not (outcome.done() or budget.stopped):
            wait([outcome], 0.1)
    except BaseException as error:
        interrupted.set()
        if not isinstance(error, KeyboardInterrupt):
            wait([outcome], STOP_SECONDS)
            raise
    if budget.stopped:
        wait([outcome], STOP_SECONDS)
    else:
        outcome.result()


def _failure(incumbent: Incumbent, budget: Budget) -> BaseException:
    horizon = incumbent.problem.plant.horizon
    shortest = ""
    if incumbent.best is not None:
        shortest = f" The shortest found takes {horizon + incumbent.best.overrun:,} minutes."
    if incumbent.infeasible:
        return InfeasibleError(
            f"No schedule can exist: no sequence of the jobs ends within the horizon of "
            f"{horizon:,} minutes.{shortest}"
        )
    if budget.stopped:
        return KeyboardInterrupt()
    return NoScheduleFoundError(
        f"No schedule within the horizon of {horizon:,} minutes was found before the limit."
        f"{shortest} One may still exist: allow more time or work, or try another solver."
    )
