"""Building a photo set's sparse model on this computer."""

from importlib.util import find_spec
from pathlib import Path

from rayscan.common.errors import InputError
from rayscan.upper.dataset.photo_set import IMAGES, Progress, read_photo_set
from rayscan.upper.reconstruct.folders import drafting
from rayscan.upper.reconstruct.model import Model
from rayscan.upper.reconstruct.outputs import write_model


def reconstruct_locally(
    set_folder: Path, output: Path, progress: Progress = lambda step, share: None
) -> Model:
    photo_set = read_photo_set(set_folder)
    if find_spec("pycolmap") is None:
        raise InputError(
            "pycolmap is not installed: pip install '.[model]' in rayscan's folder, or use --node"
        )
    from rayscan.upper.reconstruct.sparse import build_model

    with drafting(output) as (draft, scratch):
        model = build_model(photo_set, set_folder / IMAGES, scratch, progress)
        (scratch / "sparse").rename(draft / "sparse")
        write_model(model, draft)
    return model
