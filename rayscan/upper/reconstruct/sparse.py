"""Structure from motion with COLMAP, held to the positions in the photo records."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pycolmap

from rayscan.common.errors import InputError
from rayscan.upper.dataset.attitude import look_direction
from rayscan.upper.dataset.exif import DamagedImageError, Lens, read_lens
from rayscan.upper.dataset.photo_set import PhotoSet, Progress
from rayscan.upper.reconstruct.model import Floats, LocalFrame, Model, ReconstructionError
from rayscan.upper.reconstruct.pairs import choose_pairs

_LARGEST_SIDE_PX = 2000
_MOST_FEATURES = 4096
_PLACING_TRACKS = 200  # for each image. The rest are triangulated once the cameras are placed.
_BATCH = 16  # images between two reports of progress
_POSITION_ERROR_M = (1.5, 1.5, 0.7)  # of a record: east, north, and up by the barometer
_TILTED_DEG = 15.0
_ONE_LEG_M = 3.0
_LEAST_IMAGES = 3


def build_model(photo_set: PhotoSet, images: Path, work: Path, progress: Progress) -> Model:
    """COLMAP's own files are left in `work`/sparse, in the model's local frame."""
    pycolmap.logging.minloglevel = int(pycolmap.logging.FATAL)
    photos, database = photo_set.photos, work / "database.db"
    frame = LocalFrame(photo_set.takeoff, photo_set.takeoff_amsl_m)
    names = [photo.name for photo in photos]
    eyes_m = frame.local([photo.position for photo in photos], [photo.amsl_m for photo in photos])
    looks = np.array([look_direction(photo.yaw_deg, photo.pitch_deg, photo.roll_deg) for photo in photos])
    lenses = _lenses(photo_set, images)
    _extract(photo_set, lenses, images, database, progress)
    _match(
        [(names[a], names[b]) for a, b in choose_pairs(eyes_m, looks, photo_set.altitude_m)],
        database,
        progress,
    )
    progress("Solving", 0.0)
    # Seen from straight above, a longer lens and lower ground give the very same pictures.
    tilted = bool(np.linalg.norm(looks.std(axis=0)) > np.radians(_TILTED_DEG) / 2)
    pieces = _solve(database, images, work, refine_focal=tilted)
    recorded_m, sights = dict(zip(names, eyes_m, strict=True)), dict(zip(names, looks, strict=True))
    for number, piece in enumerate(pieces):
        progress("Solving", (number + 1) / (len(pieces) + 1))
        _place(piece, recorded_m, sights)
        _adjust(piece, recorded_m, refine_focal=tilted)
        if _width_m([recorded_m[image.name] for image in _registered(piece)]) < _ONE_LEG_M:
            _place(piece, recorded_m, sights)  # the adjustment knows only positions, and has let it roll
        (work / "sparse" / str(number)).mkdir(parents=True)
        piece.write(work / "sparse" / str(number))
    return _model(pieces, frame, recorded_m, () if tilted else (_focal_note(photo_set, list(lenses)),))


def _lenses(photo_set: PhotoSet, images: Path) -> dict[tuple[int, Lens], list[str]]:
    """The images of each camera."""
    lenses = defaultdict(list)
    for photo in photo_set.photos:
        try:
            lenses[photo.uav, read_lens(images / photo.name)].append(photo.name)
        except DamagedImageError as error:
            raise InputError(
                f"{images / photo.name}: {error}: delete it, and run rayscan dataset again"
            ) from error
    return lenses


def _focal_note(photo_set: PhotoSet, cameras: Sequence[tuple[int, Lens]]) -> str:
    source = "the EXIF" if all(lens.focal_px for _, lens in cameras) else "the plan's camera"
    return (
        f"every photo looks the same way, so heights rest on the focal length in {source}: "
        f"each 1% that it is out moves the ground by {photo_set.altitude_m / 100:.1f} m. "
        "Oblique photos measure it"
    )


def _extract(
    photo_set: PhotoSet,
    lenses: Mapping[tuple[int, Lens], list[str]],
    images: Path,
    path: Path,
    progress: Progress,
) -> None:
    options = pycolmap.FeatureExtractionOptions()
    options.max_image_size, options.sift.max_num_features = _LARGEST_SIDE_PX, _MOST_FEATURES
    options.sift.first_octave = 0  # doubling the image costs four times as much, and aerial views are rich
    done = 0
    for (_, lens), names in lenses.items():
        planned_px = min(lens.width_px, lens.height_px) * photo_set.altitude_m / min(photo_set.footprint_m)
        camera = pycolmap.Camera(
            model="SIMPLE_RADIAL",
            width=lens.width_px,
            height=lens.height_px,
            params=[lens.focal_px or planned_px, lens.width_px / 2, lens.height_px / 2, 0.0],
            has_prior_focal_length=True,
        )
        with pycolmap.Database.open(path) as database:
            reader = pycolmap.ImageReaderOptions(existing_camera_id=database.write_camera(camera))
        for first in range(0, len(names), _BATCH):
            progress("Finding features", (done + first) / len(photo_set.photos))
            batch = names[first : first + _BATCH]
            pycolmap.extract_features(path, images, batch, reader_options=reader, extraction_options=options)
        done += len(names)


def _match(pairs: Sequence[tuple[str, str]], database: Path, progress: Progress) -> None:
    listing, batch = database.with_name("pairs.txt"), 16 * _BATCH
    pairing = pycolmap.ImportedPairingOptions(match_list_path=listing)
    verification = pycolmap.TwoViewGeometryOptions()
    verification.ransac.random_seed = 0
    for first in range(0, len(pairs), batch):
        progress("Matching", first / len(pairs))
        listing.write_text("".join(f"{a} {b}\n" for a, b in pairs[first : first + batch]))
        pycolmap.match_image_pairs(database, pairing_options=pairing, verification_options=verification)


def _solve(database: Path, images: Path, work: Path, *, refine_focal: bool) -> list[pycolmap.Reconstruction]:
    """The pieces of the model, the largest first, each in a frame of its own."""
    options = pycolmap.GlobalPipelineOptions(random_seed=0)
    options.mapper.bundle_adjustment.refine_focal_length = refine_focal
    options.mapper.track_required_tracks_per_view = _PLACING_TRACKS
    found = pycolmap.global_mapping(database, images, work / "unplaced", options).values()
    pieces = [piece for piece in found if piece.num_reg_images() >= _LEAST_IMAGES and piece.num_points3D()]
    if not pieces:
        raise ReconstructionError(
            "the images do not match: they must be sharp, overlap, and show textured ground"
        )
    return sorted(pieces, key=lambda piece: -piece.num_reg_images())


def _registered(piece: pycolmap.Reconstruction) -> list[pycolmap.Image]:
    return [piece.image(image_id) for image_id in piece.reg_image_ids()]


def _width_m(eyes_m: Sequence[Floats]) -> float:
    """The standard deviation of the positions across their longest axis."""
    return float(np.sqrt(abs(np.linalg.eigvalsh(np.cov(np.transpose(eyes_m)))[1])))


def _place(
    piece: pycolmap.Reconstruction, eyes_m: Mapping[str, Floats], sights: Mapping[str, Floats]
) -> None:
    """Move a piece onto its records. Lines of sight count too, or a single leg could roll."""
    images = _registered(piece)
    solved, recorded = (
        np.array([it.projection_center() for it in images]),
        np.array([eyes_m[it.name] for it in images]),
    )
    reach_m = 0.1 * np.linalg.norm(recorded.std(axis=0))
    reach = 0.1 * np.linalg.norm(solved.std(axis=0))
    solved = np.vstack([solved, solved + reach * np.array([it.viewing_direction() for it in images])])
    recorded = np.vstack([recorded, recorded + reach_m * np.array([sights[it.name] for it in images])])
    onto_records = pycolmap.estimate_sim3d(solved, recorded)
    if onto_records is None:
        raise ReconstructionError("the model cannot be placed: its photos were all taken from one point")
    piece.transform(onto_records)


def _adjust(piece: pycolmap.Reconstruction, eyes_m: Mapping[str, Floats], *, refine_focal: bool) -> None:
    """Adjust the bundle with each camera drawn to its record, which takes any bend out of the model."""
    config, priors = pycolmap.BundleAdjustmentConfig(), []
    for image in _registered(piece):
        config.add_image(image.image_id)
        priors.append(
            pycolmap.PosePrior(
                corr_data_id=image.data_id,
                position=eyes_m[image.name],
                position_covariance=np.diag(np.square(_POSITION_ERROR_M)),
                coordinate_system=pycolmap.PosePriorCoordinateSystem.CARTESIAN,
            )
        )
    options = pycolmap.BundleAdjustmentOptions(refine_focal_length=refine_focal, print_summary=False)
    options.ceres.loss_function_type = pycolmap.LossFunctionType.HUBER
    options.ceres.solver_options.function_tolerance = 1e-6
    prior_options = pycolmap.PosePriorBundleAdjustmentOptions()
    prior_options.alignment_ransac.random_seed = 0
    prior_options.ceres.prior_position_loss_function_type = pycolmap.LossFunctionType.CAUCHY
    pycolmap.create_pose_prior_bundle_adjuster(options, prior_options, config, priors, piece).solve()
    piece.update_point_3d_errors()


def _model(
    pieces: Sequence[pycolmap.Reconstruction],
    frame: LocalFrame,
    eyes_m: Mapping[str, Floats],
    notes: tuple[str, ...],
) -> Model:
    points = [point for piece in pieces for point in piece.points3D.values()]
    cameras_m = {image.name: image.projection_center() for piece in pieces for image in _registered(piece)}
    return Model(
        frame=frame,
        points_m=np.array([point.xyz for point in points]),
        colours=np.array([point.color for point in points], dtype=np.uint8),
        cameras_m=np.array(list(cameras_m.values())),
        unregistered=tuple(name for name in eyes_m if name not in cameras_m),
        pieces=len(pieces),
        reprojection_px=float(np.mean([point.error for point in points])),
        position_error_m=float(
            np.median([np.linalg.norm(at - eyes_m[name]) for name, at in cameras_m.items()])
        ),
        notes=notes,
    )
