"""Decides which casts run together on the casters, and so form one job (Fig. 3)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count

from steelsched.charges.model.plant import Cast, DetailedPlant, ShopStage
from steelsched.charges.model.validation import validate_plant
from steelsched.errors import InputError


def group_casts(plant: DetailedPlant, casts_per_job: int | None = None) -> DetailedPlant:
    """Give a job to each cast that has none, so that casts of similar length run together.

    Casts are taken longest first, and each joins the first new job that has a caster left for it.
    On like casters this gives the least total casting time. Jobs that are set stay as they are.
    """
    validate_plant(plant)
    most = casts_per_job or len(plant.casters.machines)
    free = [cast for cast in plant.casts if cast.job is None]
    free.sort(key=lambda cast: -min(cast.lengths(plant.casters).values()))
    groups: list[list[Cast]] = []
    with_room: list[list[Cast]] = []
    for cast in free:
        fitting = (g for g in with_room if casting_minutes([*g, cast], plant.casters))
        if (group := next(fitting, None)) is None:
            groups.append(group := [])
            with_room.append(group)
        group.append(cast)
        if len(group) >= min(most, len(plant.casters.machines)):
            with_room.remove(group)
    taken = {cast.job.casefold() for cast in plant.casts if cast.job}
    width = max(2, len(str(len(groups) + len(taken))))
    names = (name for n in count(1) if (name := f"J{n:0{width}}").casefold() not in taken)
    jobs = {cast.name: name for group, name in zip(groups, names, strict=False) for cast in group}
    return replace(plant, casts=tuple(replace(c, job=c.job or jobs[c.name]) for c in plant.casts))


def casts_by_job(plant: DetailedPlant) -> dict[str, list[Cast]]:
    """The casts of each job of a grouped plant."""
    jobs: dict[str, list[Cast]] = {}
    for cast in plant.casts:
        if cast.job is None:
            raise InputError(f"Cast {cast.name} belongs to no job: group the casts first.")
        jobs.setdefault(cast.job, []).append(cast)
    return jobs


def casting_minutes(casts: Sequence[Cast], casters: ShopStage) -> int | None:
    """The least time in which the casts run side by side, or None if they lack a caster each."""
    lengths = [cast.lengths(casters) for cast in casts]
    limits = sorted({length for by_caster in lengths for length in by_caster.values()})
    return next((limit for limit in limits if _each_gets_a_caster(lengths, limit)), None)


def _each_gets_a_caster(lengths: Sequence[Mapping[str, int]], limit: int) -> bool:
    """Whether each cast can have its own caster within the limit, by bipartite matching."""
    holder: dict[str, int] = {}

    def assign(cast: int, tried: set[str]) -> bool:
        for caster, length in lengths[cast].items():
            if length <= limit and caster not in tried:
                tried.add(caster)
                if caster not in holder or assign(holder[caster], tried):
                    holder[caster] = cast
                    return True
        return False

    return all(assign(cast, set()) for cast in range(len(lengths)))
