"""Faults in a detailed plant that can be named without scheduling it."""

from collections import Counter
from collections.abc import Iterator

from steelsched.charges.model.plant import MOST_CHARGES, MOST_MACHINES, DetailedPlant
from steelsched.errors import InputError
from steelsched.phrases import listed


def validate_plant(plant: DetailedPlant) -> None:
    """Raise InputError, with every fault, if the plant is malformed."""
    if faults := list(_names(plant)) or [*_shops(plant), *_casts(plant)]:
        raise InputError(listed("The charge-level data is not valid:", faults))


def _names(plant: DetailedPlant) -> Iterator[str]:
    names = {
        "stage": [shop.name for shop in plant.shops],
        "machine": [machine for shop in plant.shops for machine in shop.machines],
        "cast": [cast.name for cast in plant.casts],
        "charge": [charge.name for charge in plant.charges],
    }
    for kind, ids in names.items():
        if not ids:
            yield f"it needs at least one {kind}"
        for name, times in Counter(ids).items():
            if times > 1:
                yield f"{kind} {name} is given {times} times"


def _shops(plant: DetailedPlant) -> Iterator[str]:
    if plant.setup < 0:
        yield f"the setup between casts is negative, {plant.setup}"
    for shop in plant.shops:
        if not shop.machines:
            yield f"stage {shop.name} has no machine"
        if len(shop.machines) > MOST_MACHINES:
            yield f"stage {shop.name} has more machines than the limit of {MOST_MACHINES}"
        if not 0 <= shop.transport_min <= shop.transport_max:
            yield (
                f"transport to {shop.name} takes at least {shop.transport_min} and at most "
                f"{shop.transport_max} minutes, which cannot be"
            )


def _casts(plant: DetailedPlant) -> Iterator[str]:
    machines = {machine for shop in plant.shops for machine in shop.machines}
    casters = plant.casters
    if len(plant.charges) > MOST_CHARGES:
        yield f"there are {len(plant.charges):,} charges; the limit is {MOST_CHARGES:,}"
    for cast in plant.casts:
        uncast = [c.name for c in cast.charges if c.minutes.keys().isdisjoint(casters.machines)]
        yield from (f"charge {name} has no minutes at {casters.name}" for name in uncast)
        if not cast.charges:
            yield f"cast {cast.name} has no charge"
        elif not uncast and not any(map(cast.can_run_on, casters.machines)):
            yield f"no one machine at {casters.name} can take every charge of cast {cast.name}"
    for charge in plant.charges:
        if machines.issuperset(charge.minutes) and min(charge.minutes.values(), default=1) >= 1:
            continue
        for machine, minutes in charge.minutes.items():
            if machine not in machines:
                yield f"charge {charge.name} has minutes on {machine}, which is not a machine"
            elif minutes < 1:
                yield f"charge {charge.name} needs 1 minute or more on {machine}, not {minutes}"
