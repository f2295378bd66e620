"""The jobs' half of the CP-SAT model: a method for each rule on when an operation can run."""

from itertools import combinations, pairwise

from steelsched.model.arrays import NEVER, Ints, Route, ints
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.cpsat_runner import cp_model
from steelsched.solvers.core.problem import Problem


def has_changeovers(route: Route) -> bool:
    """Whether the minutes before some job depend on which job it follows."""
    return bool(route.grade.any() or route.first_changeover.any())


class CpSatOperations:
    """The end of each job at each stage, and whether the job is `kept` in the plan.

    Building stops early if the budget runs out, and the model must then not be solved.
    """

    def __init__(self, cp: cp_model.CpModel, problem: Problem, budget: Budget) -> None:
        self.cp, self.plant, self.budget = cp, problem.plant, budget
        self.route = route = problem.plant.route
        self.minutes: list[list[int]] = route.minutes.tolist()
        self.stages = range(len(route.setup))
        optional = problem.may_carry_over
        self.kept = [cp.new_bool_var("") if optional else cp.new_constant(1) for _ in self.minutes]
        self.ends = [
            [cp.new_int_var(minutes, max(minutes, self.plant.horizon), "") for minutes in row]
            for row in self.minutes
        ]
        self.arrivals = [row[-1] for row in self.ends]
        self._add_horizon()
        self._add_not_before()
        self._add_gaps()
        self._add_setups()
        self._add_downtime()
        if has_changeovers(route):
            self._add_changeovers()
        else:
            self._add_same_sequence()

    def job_ends(self, solver: cp_model.CpSolver) -> Ints:
        """When each job's output arrives in the solution, or NEVER if it is left out."""
        jobs = zip(self.arrivals, self.kept, strict=True)
        return ints(solver.value(end) if solver.value(kept) else NEVER for end, kept in jobs)

    def _start(self, job: int, stage: int) -> cp_model.LinearExpr:
        return self.ends[job][stage] - self.minutes[job][stage]

    def _intervals(self, stage: int, pause: int) -> list[cp_model.IntervalVar]:
        """The stage's operations, each with `pause` minutes after it."""
        return [
            self.cp.new_optional_fixed_size_interval_var(
                self._start(job, stage), self.minutes[job][stage] + pause, kept, ""
            )
            for job, kept in enumerate(self.kept)
        ]

    def _add_horizon(self) -> None:
        """Eq. (10). The ends' domains keep it for every job that is short enough."""
        for kept, row in zip(self.kept, self.minutes, strict=True):
            if max(row) > self.plant.horizon:
                self.cp.add(kept == 0)

    def _add_not_before(self) -> None:
        for job in self.route.not_before.nonzero()[0].tolist():
            minute = int(self.route.not_before[job])
            for stage in self.stages:
                self.cp.add(self._start(job, stage) >= minute).only_enforce_if(self.kept[job])

    def _add_gaps(self) -> None:
        """Eq. (6)."""
        for before, stage in pairwise(self.stages):
            gaps = int(self.route.gap_min[stage]), int(self.route.gap_max[stage])
            for row, kept in zip(self.ends, self.kept, strict=True):
                self.cp.add_linear_constraint(row[stage] - row[before], *gaps).only_enforce_if(kept)

    def _add_setups(self) -> None:
        """Eq. (7): one job at a time, and at least the shortest changeover between two."""
        for stage in self.stages:
            shortest = int(self.route.changeover[:, :, stage].min())
            self.cp.add_no_overlap(self._intervals(stage, shortest))

    def _add_downtime(self) -> None:
        """No operation overlaps a window. A changeover may."""
        windows = list(
            zip(self.route.stop_start.tolist(), self.route.stop_end.tolist(), strict=True)
        )
        for stage, (first, last) in enumerate(pairwise(self.route.first_stop.tolist())):
            if stops := [
                self.cp.new_fixed_size_interval_var(start, end - start, "")
                for start, end in windows[first:last]
            ]:
                self.cp.add_no_overlap([*self._intervals(stage, 0), *stops])

    def _add_same_sequence(self) -> None:
        """Eq. (8), between those stages whose gap leaves one job the time to pass another."""
        route, jobs = self.route, range(len(self.ends))
        held = (route.minutes + route.setup).min(axis=0)
        for before, stage in pairwise(self.stages):
            if route.gap_max[stage] - route.gap_min[stage] < held[before] + held[stage]:
                continue
            for one, other in combinations(jobs, 2):
                if self.budget.over:
                    return
                leads, both = self.cp.new_bool_var(""), (self.kept[one], self.kept[other])
                for at in (before, stage):
                    first, second = self.ends[one][at], self.ends[other][at]
                    self.cp.add(first < second).only_enforce_if(leads, *both)
                    self.cp.add(first > second).only_enforce_if(~leads, *both)

    def _add_changeovers(self) -> None:
        """Eq. (8) and the changeovers, as one circuit from minute 0 through the kept jobs."""
        cp, route, origin = self.cp, self.route, len(self.ends)
        empty = cp.new_bool_var("")
        arcs: list[cp_model.ArcT] = [(origin, origin, empty)]
        for job, kept in enumerate(self.kept):
            cp.add_implication(kept, ~empty)
            arcs += [(job, job, ~kept), (job, origin, cp.new_bool_var(""))]
            arcs.append((origin, job, first := cp.new_bool_var("")))
            for stage, minutes in enumerate(route.first_changeover[job].tolist()):
                cp.add(self._start(job, stage) >= minutes).only_enforce_if(first)
            for before, changeovers in enumerate(route.changeover[route.grade, route.grade[job]]):
                if self.budget.over:
                    return
                if before != job:
                    arcs.append((before, job, self._follows(job, before, changeovers.tolist())))
        cp.add_circuit(arcs)

    def _follows(self, job: int, before: int, changeovers: list[int]) -> cp_model.IntVar:
        """A literal that puts these minutes, by stage, between the two jobs."""
        literal = self.cp.new_bool_var("")
        for stage, minutes in enumerate(changeovers):
            ready = self.ends[before][stage] + minutes
            self.cp.add(self._start(job, stage) >= ready).only_enforce_if(literal)
        return literal
