"""`rayscan reconstruct`: a 3D model from a photo set."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rayscan.common.errors import InputError
from rayscan.common.text import printable
from rayscan.upper.cli.running import INCOMPLETE

_ENOUGH_REGISTERED = 0.99


def reconstruct(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A photo set, from rayscan dataset.")],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="OUT", help="A new folder. [default: DIR/model, or DIR/odm]"),
    ] = None,
    node: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Build a dense model on this NodeODM or ClusterODM server."),
    ] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="An OpenDroneMap option for --node, such as dsm=true."),
    ] = None,
) -> int:
    """Build a georeferenced model: a sparse one here, or a dense one on a server."""
    from rayscan.upper.reconstruct.model import ReconstructionError

    if option and node is None:
        raise InputError("--option is for OpenDroneMap: give its server too, as --node URL")
    try:
        if node is None:
            return _here(folder, output or folder / "model")
        return _on_server(folder, output or folder / "odm", node, dict(map(_option, option or [])))
    except ReconstructionError as error:
        print(f"rayscan: {printable(str(error))}", file=sys.stderr)
        return INCOMPLETE


def _option(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise InputError(f"--option {text} needs a name and a value, as in dsm=true")
    return name.removeprefix("--"), value.lower() if value.lower() in ("true", "false") else value


def _here(folder: Path, output: Path) -> int:
    from rayscan.upper.cli.steps import showing_steps
    from rayscan.upper.reconstruct.local import reconstruct_locally
    from rayscan.upper.reconstruct.outputs import CLOUD, PICTURE, SUMMARY

    with showing_steps() as show:
        model = reconstruct_locally(folder, output, show)
    registered, images = len(model.cameras_m), len(model.cameras_m) + len(model.unregistered)
    whole = model.pieces == 1 and registered >= _ENOUGH_REGISTERED * images
    lines = [
        f"{registered:,} of {images:,} images registered, and {len(model.points_m):,} points",
        f"Mean reprojection error {model.reprojection_px:.2f} px; "
        f"the cameras lie a median {model.position_error_m:.2f} m from their records",
        *(f"Note: {note}" for note in model.notes),
        f"{output / CLOUD} is in EPSG:{model.frame.grid_epsg}. See {output / PICTURE}",
    ]
    if model.pieces > 1:
        lines.append(
            f"Incomplete: the model is in {model.pieces} pieces, each placed by its own GPS positions"
        )
    elif not whole:
        lines.append(f"Incomplete: {output / SUMMARY} lists the images that did not match")
    print(*map(printable, lines), sep="\n")
    return 0 if whole else INCOMPLETE


def _on_server(folder: Path, output: Path, url: str, options: dict[str, str]) -> int:
    from rayscan.upper.cli.steps import showing_steps
    from rayscan.upper.reconstruct.nodeodm import Server, reconstruct_on_server

    with showing_steps() as show:
        reconstruct_on_server(folder, output, Server(url), options, show)
    print(printable(f"OpenDroneMap's results are in {output}"))
    return 0
