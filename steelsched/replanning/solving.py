"""Solves what is left, and states the result for the whole week."""

from dataclasses import replace

from steelsched.errors import InfeasibleError, NoScheduleFoundError
from steelsched.model import Objective, Schedule, Solution, check
from steelsched.phrases import counted, moment
from steelsched.replanning.kept import sequence_kept
from steelsched.replanning.ranking import Ranking
from steelsched.replanning.remainder import Remainder
from steelsched.solvers import SolveOptions, solve


def best_of_rest(
    remainder: Remainder, plan: Schedule, objective: Objective | str, options: SolveOptions
) -> tuple[Solution, Schedule]:
    """The best whole schedule found, and the one that keeps the plan's sequence and times.

    Where the latter is as good as any, it is both.
    """
    week = remainder.week
    part = _solve(remainder, objective, replace(options, previous=remainder.part_of(plan)))
    ranking = Ranking(week, Objective(objective), options)
    solved = remainder.joined(part.schedule, plan)
    kept = replace(remainder.joined(sequence_kept(remainder, plan), plan), kind=plan.kind)
    best = kept if _is_valid_and_as_good(ranking, kept, solved) else solved
    summary, bound = part.summary, part.summary.bound
    if bound is not None:  # the past adds the same to every plan
        bound += ranking.value(solved) - summary.value
    value, worst = ranking.value(best), ranking.max_tardiness(best)
    summary = replace(summary, value=value, bound=bound, max_tardiness=worst)
    return replace(part, schedule=best, summary=summary), kept


def _is_valid_and_as_good(ranking: Ranking, kept: Schedule, solved: Schedule) -> bool:
    if ranking.objective.needs_delays or ranking.options.then:  # only a valid plan is simulated
        return not check(ranking.instance, kept) and ranking.is_as_good(kept, solved)
    return ranking.is_as_good(kept, solved) and not check(ranking.instance, kept)


def _solve(remainder: Remainder, objective: Objective | str, options: SolveOptions) -> Solution:
    week = remainder.week
    try:
        return solve(remainder.instance, objective, options)
    except (InfeasibleError, NoScheduleFoundError) as error:
        jobs, orders = counted(len(remainder.jobs), "job"), counted(len(remainder.orders), "order")
        message = f"At {moment(week.start, remainder.now)}, what is left is {jobs} and {orders}."
        raise type(error)(f"{message}\n{error}") from None
