"""Each stage's changeovers and downtime, for the checker to look up."""

from bisect import bisect_right
from operator import itemgetter

from steelsched.model.instance import Instance, Job, Stage


class StageRules:
    """The instance's changeovers by stage and pair of grades, and its downtime by stage."""

    def __init__(self, instance: Instance) -> None:
        self._changeovers = {
            (row.stage, row.from_grade, row.to_grade): row.minutes for row in instance.changeovers
        }
        self._stops: dict[str, list[tuple[int, int]]] = {s.name: [] for s in instance.stages}
        for window in sorted(instance.downtime, key=lambda window: window.start):
            stops = self._stops[window.stage]
            if stops and window.start <= stops[-1][1]:
                stops[-1] = stops[-1][0], max(stops[-1][1], window.end)
            else:
                stops.append((window.start, window.end))

    def changeover(self, stage: Stage, before: Job | None, job: Job) -> int | None:
        """The table's minutes between the jobs, if it has the pair. None comes before the first."""
        from_grade = before.grade_name if before else None
        return self._changeovers.get((stage.name, from_grade, job.grade_name))

    def between(self, stage: Stage, before: Job | None, job: Job) -> int:
        """The minutes that the stage needs before the job: its changeover, or else the setup."""
        minutes = self.changeover(stage, before, job)
        if minutes is None:
            return stage.setup if before else 0
        return minutes

    def stop_during(self, stage: Stage, start: int, end: int) -> tuple[int, int] | None:
        """The stage's first stretch of downtime that overlaps these minutes, if any."""
        stops = self._stops[stage.name]
        first = bisect_right(stops, start, key=itemgetter(1))
        return stops[first] if first < len(stops) and stops[first][0] < end else None
