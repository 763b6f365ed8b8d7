"""Gathering a run's original images: from its own folder, from cards, and from the agents."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

from rayscan.common.link.address import Member, NetworkAddress
from rayscan.upper.dataset.cards import Finds
from rayscan.upper.dataset.download import AgentError, ImageError, ImageSource, download_image
from rayscan.upper.fleet import Fleet
from rayscan.upper.run import TakenPhoto

_PARALLEL_AGENTS = 4


def original_path(run_folder: Path, photo: TakenPhoto) -> Path:
    """Where a run keeps its copy of an agent's image."""
    return run_folder / "agents" / f"uav-{photo.uav}" / "images" / photo.name


def download_all(
    wanted: Sequence[tuple[Path, TakenPhoto]], fleet: Fleet, finds: Finds, fetched: Callable[[], None]
) -> None:
    """Fetch each photo into the run folder that it comes with, from several agents at once."""
    members = {member.uav: member for member in fleet.members}
    stop = Event()

    def download_from(uav: int) -> None:
        share = [(folder, photo) for folder, photo in wanted if photo.uav == uav]
        try:
            source = _source(members.get(uav))
            while share and not stop.is_set():
                _download(source, *share[0], finds)
                share.pop(0)
                fetched()
        except AgentError as error:
            finds.absent.update((photo.name, f"UAV {uav}: {error}") for _, photo in share)

    with ThreadPoolExecutor(_PARALLEL_AGENTS) as pool:
        try:
            list(pool.map(download_from, sorted({photo.uav for _, photo in wanted})))
        finally:
            stop.set()


def _source(member: Member | None) -> ImageSource:
    if member is None:
        raise AgentError("it is not in the fleet file: use the one that flew this run")
    if not isinstance(member.address, NetworkAddress):
        raise AgentError("a radio link is too slow for images: copy them from the Pi, and give that --card")
    return ImageSource(member.address.host, member.address.images_port, member.key)


def _download(source: ImageSource, run_folder: Path, photo: TakenPhoto, finds: Finds) -> None:
    try:
        finds.add(photo.name, download_image(source, photo.name, original_path(run_folder, photo).parent))
    except ImageError as error:
        finds.absent[photo.name] = f"UAV {photo.uav}: {error}"
