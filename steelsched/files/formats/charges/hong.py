"""Reads the public instances of Hong, Moon, Lee, Lee and Pinedo (doi 10.5281/zenodo.5136370).

An instance is four files with a common prefix: machines by stage, casts, due dates, and minutes.
"""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from steelsched.charges import Cast, Charge, DetailedPlant, RollingOrder, ShopStage
from steelsched.errors import InputError
from steelsched.files.tabular.problems import Place, Problems
from steelsched.files.tabular.source import read_table
from steelsched.files.tabular.text import read_text
from steelsched.limits import MAX_MINUTES
from steelsched.phrases import quoted

ENDINGS = ("_mc_env.json", "_cast.json", "_duedate.json", "_pt.csv")
TRANSPORT = (10, 40)  # minutes; with less than 40, some published optima cannot be reached
CHARGE_OUTPUT = 200  # as in the paper's Appendix B; these files give none


def hong_prefixes(folder: Path) -> list[Path]:
    """The prefix of each instance in the folder."""
    files = folder.glob(f"*{ENDINGS[0]}")
    return sorted(Path(str(file).removesuffix(ENDINGS[0])) for file in files)


def hong_prefix(path: Path) -> Path | None:
    """The prefix that the path is, or that the file has. None if it is no such instance."""
    if path.is_dir():
        prefixes = hong_prefixes(path)
        if len(prefixes) > 1:
            raise InputError(
                f"{path} holds {len(prefixes)} instances; name one, as in {prefixes[0]}"
            )
        return prefixes[0] if prefixes else None
    stems = [str(path).removesuffix(ending) for ending in (*ENDINGS, "_")]
    return next((Path(s) for s in stems if any(Path(s + end).is_file() for end in ENDINGS)), None)


def read_hong(prefix: Path) -> DetailedPlant:
    """Each cast makes a product of its own name, and each charge's due date is an order on it."""
    machine_file, cast_file, due_file, minutes_file = (Path(f"{prefix}{end}") for end in ENDINGS)
    with Problems() as problems:
        stages = _groups(machine_file, "stage_seq", problems)
        casts = _groups(cast_file, "cast_seq", problems)
    charges = {charge: cast for cast, members in casts.items() for charge in members}
    machines = {machine for members in stages.values() for machine in members}
    minutes: dict[str, dict[str, int]] = {charge: {} for charge in charges}
    with Problems() as problems:
        dues = _dues(due_file, charges, problems)
        for row in read_table(minutes_file, ["ch_id", "mc_id", "pt"], problems):
            charge = row.name("ch_id", charges, cast_file.name)
            machine = row.name("mc_id", machines, machine_file.name)
            taken = row.duration("pt", low=1)
            if row.is_first(ch_id=charge, mc_id=machine):
                minutes[charge][machine] = taken
    return DetailedPlant(
        tuple(ShopStage(stage, tuple(members), *TRANSPORT) for stage, members in stages.items()),
        tuple(
            Cast(
                cast, tuple(Charge(name, minutes[name], {cast: CHARGE_OUTPUT}) for name in members)
            )
            for cast, members in casts.items()
        ),
        tuple(RollingOrder(c, {cast: CHARGE_OUTPUT}, 0, dues[c]) for c, cast in charges.items()),
    )


def _mapping(file: Path) -> dict[str, Any]:
    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{file}: {quoted(key)} is given twice")
            found[key] = value
        return found

    try:
        found = json.loads(read_text(file), object_pairs_hook=once)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: this is not valid JSON: {error}") from None
    if not isinstance(found, dict):
        raise InputError(f"{file}: it must hold one JSON object, in braces")
    return found


def _groups(file: Path, sequence: str, problems: Problems) -> dict[str, list[str]]:
    """Lists of names by key, in the order that the key `sequence` gives."""
    groups, place = _mapping(file), Place(str(file))
    before = len(problems)
    for key, names in groups.items():
        if not (isinstance(names, list) and all(isinstance(n, str) and n.strip() for n in names)):
            problems.add(place, f"{quoted(key)} must be a list of names in quotes")
    if len(problems) > before:
        return {}
    order = groups.pop(sequence, None) or list(groups)
    for key in sorted(groups.keys() ^ set(order)):
        fault = f"is not in {sequence}" if key in groups else f"is in {sequence}, but has no list"
        problems.add(place, f"{quoted(key)} {fault}")
    return {key: groups[key] for key in order if key in groups}


def _dues(file: Path, charges: Collection[str], problems: Problems) -> dict[str, int]:
    given, place, dues = _mapping(file), Place(str(file)), {}
    for charge in charges:
        due = given.pop(charge, None)
        if isinstance(due, str) and due.isdecimal() and len(due) < 10:
            due = int(due)
        if due is None:
            problems.add(place, f"charge {quoted(charge)} has no due date")
        elif type(due) in (int, float) and abs(due) <= MAX_MINUTES and due == int(due):
            dues[charge] = int(due)
        else:
            problems.add(
                place,
                f"charge {quoted(charge)} is due at {quoted(str(due))}, which is not a whole "
                f"number of minutes up to {MAX_MINUTES:,}",
            )
    for charge in given:
        problems.add(place, f"charge {quoted(charge)} is in no cast")
    return dues
