"""The report's sorties: those that were flown, and those of the plan that never were."""

from collections import defaultdict
from dataclasses import dataclass

from rayscan.common.sortie import Sortie
from rayscan.upper.run import FlownSortie, Run, TakenPhoto


@dataclass(frozen=True, slots=True)
class Entry:
    sortie: Sortie
    flown: FlownSortie | None = None
    photos: tuple[TakenPhoto, ...] = ()


def entries_of(run: Run) -> list[Entry]:
    taken: defaultdict[int, list[TakenPhoto]] = defaultdict(list)
    for photo in run.photos:
        taken[photo.flight].append(photo)
    entries = [Entry(flown.sortie, flown, tuple(taken[flown.flight])) for flown in run.flights]
    launched = {(flown.sortie.uav, flown.sortie.number) for flown in run.flights}
    entries += [Entry(sortie) for sortie in run.plan.sorties if (sortie.uav, sortie.number) not in launched]
    return sorted(entries, key=lambda entry: (entry.sortie.uav, entry.sortie.number))
