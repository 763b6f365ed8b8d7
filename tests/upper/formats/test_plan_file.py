import json
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyogrio
import pytest

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon
from rayscan.common.mission import Op, build_mission
from rayscan.upper.formats.plan_file import plan_from_text, plan_to_text, read_plan, write_plan
from rayscan.upper.planning.replan import subplan

# Users hold files like these two. Never edit them: for a new format, add a new one.
FULL = Path(__file__).with_name("plans") / "format-1.geojson"
MINIMAL = FULL.with_name("minimal.geojson")
REMOVED = object()


def edited(path, keys, value):
    document = member = json.loads(path.read_text())
    for key in keys[:-1]:
        member = member[key]
    if value is REMOVED:
        del member[keys[-1]]
    else:
        member[keys[-1]] = value
    return json.dumps(document)


def test_a_format_1_plan_goes_on_opening_with_all_its_rules():
    plan = read_plan(FULL)
    assert (plan.uavs, plan.photo_count, plan.finish_s) == ((1, 2), 40, 279.18)
    assert (plan.speed_mps, plan.spacing_m, plan.footprint_m) == (7, (30, 50), (48.75, 73.4375))
    assert (plan.grid_deg, plan.altitude_m, plan.separation_m, plan.clearance_m) == (180, 50, 12, 6)
    assert (plan.endurance_s, plan.swap_s, plan.max_items, plan.seed) == (900, 180, 303, 7)
    assert (plan.min_height_m, plan.ceiling_m, plan.wind_mps, plan.wind_from_deg) == (30, 120, 6, 270)
    assert (plan.site.name, plan.takeoff) == ("Viña sur", LatLon(-33.9, -70.6))
    assert ([zone.name for zone in plan.site.no_fly], len(plan.site.boundary)) == (["mast"], 1)
    second = plan.sorties[1]
    assert (second.return_alt_m, second.photos) == (57, tuple(range(21, 41)))
    shot = second.route[23]
    assert (shot.photo, shot.speed_mps, shot.heading_deg, shot.pitch_deg) == (38, 6, 270, -60)
    # Its ground is 500 m high at the take-off point, and rises 10 m in each 0.001° northwards.
    assert plan.terrain.height_m(LatLon(-33.8985, -70.6)) == pytest.approx(515)


def test_a_plan_with_only_the_required_members_gets_ids_levels_and_a_mission():
    plan = read_plan(MINIMAL)
    assert [sortie.photos for sortie in plan.sorties] == [(1, 2, 3, 4, 5, 6), (7, 8, 9, 10, 11, 12)]
    assert [sortie.return_alt_m for sortie in plan.sorties] == [36, 42]
    assert (plan.altitude_m, plan.endurance_s, plan.terrain) == (30, 0, None)
    route = plan.sorties[0].route
    assert {(vertex.speed_mps, vertex.heading_deg, vertex.pitch_deg) for vertex in route} == {(5, 0, -90)}
    moves = [item.op for item in build_mission(route) if item.op in (Op.TAKEOFF, Op.LAND)]
    assert moves == [Op.TAKEOFF, Op.LAND]


def test_the_manuals_example_is_a_safe_plan():
    page = (Path(__file__).parents[3] / "docs" / "plan-command.md").read_text("utf-8")
    assert plan_from_text(page.split("```json")[1].split("```")[0], "the manual").photo_count == 2


@pytest.mark.parametrize("path", [FULL, MINIMAL])
def test_missed_photos_can_be_planned_again_from_the_file_alone(path):
    again = plan_from_text(plan_to_text(subplan(read_plan(path), [2, 3, 11])), "again")
    assert sorted(photo for sortie in again.sorties for photo in sortie.photos) == [2, 3, 11]


@pytest.mark.parametrize("path", [FULL, MINIMAL])
def test_writing_keeps_every_member_that_was_read(path, tmp_path):
    write_plan(read_plan(path), str(tmp_path / "copy"))
    before, after = json.loads(path.read_text()), json.loads((tmp_path / "copy").read_text())
    assert before["rayscan"].items() <= after["rayscan"].items()
    for old, new in zip(before["features"], after["features"], strict=True):
        old["properties"].pop("rayscan", None)
        assert old["geometry"] == new["geometry"] and old["properties"].items() <= new["properties"].items()
    assert read_plan(str(tmp_path / "copy")) == read_plan(path)


def test_a_gap_in_the_terrain_stays_a_gap():
    plan = read_plan(FULL)
    grid_m = plan.terrain.grid_m.copy()
    grid_m[0, 0], grid_m[0, 1] = np.nan, -12.34
    plan = replace(plan, terrain=replace(plan.terrain, grid_m=grid_m))
    assert plan_from_text(plan_to_text(plan), "plan").terrain == plan.terrain


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_an_editor_may_save_it_again(encoding, tmp_path):
    document = json.loads(FULL.read_text(), parse_int=float)
    document["features"].reverse()
    text = json.dumps(document, indent="\t", sort_keys=True, ensure_ascii=False)
    (tmp_path / "PLAN.TXT").write_bytes(f"\n{text}\n\n".replace("\n", "\r\n").encode(encoding))
    assert read_plan(tmp_path / "PLAN.TXT") == read_plan(FULL)


@pytest.mark.parametrize("multiple", [False, True])
def test_gdal_may_save_it_again(multiple, tmp_path):
    meta, _, geometry, columns = pyogrio.raw.read(FULL)
    columns = [
        np.array([json.dumps(v.tolist()) if isinstance(v, np.ndarray) else v for v in column], column.dtype)
        for column in columns
    ]
    copy = tmp_path / "copy.geojson"
    pyogrio.raw.write(
        copy,
        geometry,
        columns,
        meta["fields"],
        crs=meta["crs"],
        geometry_type="Unknown",
        promote_to_multi=multiple,
    )
    assert "rayscan" not in json.loads(copy.read_text())
    assert read_plan(copy) == read_plan(FULL)


SORTIE = ("features", 4, "properties")
LINE = ("features", 4, "geometry", "coordinates")


@pytest.mark.parametrize(
    ("keys", "value", "problem"),
    [
        (("rayscan", "format"), 2, "format 2, and this rayscan reads 1; upgrade"),
        (("rayscan", "speed_mps"), REMOVED, "speed_mps must be a number from 0.1 to 30, and is missing"),
        (("rayscan", "speed_mps"), float("nan"), "and is nan"),
        (("rayscan", "separation_m"), True, "separation_m must be a number"),
        (("rayscan", "spacing_m"), [14], "spacing_m must be a list of 2 numbers"),
        (("rayscan", "wind_mps"), 11, "too strong"),
        (("crs",), {"properties": {"name": "urn:ogc:def:crs:EPSG::4248"}}, "another coordinate system"),
        (("features", 0), REMOVED, "has no area"),
        (("features", 1, "properties", "kind"), "nofly", "feature 2: its kind must be one of"),
        (("features", 3), REMOVED, "one take-off point, and has 0"),
        (("features", 3, "properties", "rayscan"), REMOVED, "the terrain is missing"),
        (("features", 3, "properties", "rayscan", "terrain", "steps_cm"), "eJx7", "terrain is damaged"),
        (("features", 3, "properties", "rayscan", "terrain", "crs"), "WGS", "terrain is damaged"),
        ((*SORTIE, "alt_m", 5), REMOVED, "feature 5: alt_m must be a list of 28 numbers"),
        ((*SORTIE, "photos", 0), 99, "photos must be a whole number from 0 to 27"),
        ((*SORTIE, "photos", 0), 3, "rising order"),
        ((*LINE, 5), [352_000, 6_247_000], "longitude and latitude"),
        ((*SORTIE, "photo_ids", 0), 40, "not safe to fly: two photos have the same id"),
        ((*SORTIE, "alt_m", 5), 20, "not safe to fly: .* m above the ground"),
        (("rayscan", "clearance_m"), 20, "not safe to fly: .*no-fly zone"),
        ((*LINE, 2), [-70.6, -33.8997], "not safe to fly: .*in the time given"),
        (("rayscan", "endurance_s"), 200, "not safe to fly: .*battery"),
        (("rayscan", "separation_m"), 50, "not safe to fly: the pads"),
    ],
)
def test_a_bad_edit_is_named(keys, value, problem):
    with pytest.raises(InputError, match=f"^my.plan: .*{problem}"):
        plan_from_text(edited(FULL, keys, value), "my.plan")


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "line 1 is not valid JSON"),
        ("\n".join(FULL.read_text().splitlines()[:6]), "line 6 is not valid JSON"),
        ("[" * 100_000, "is not a plan"),
        ("[]", "is not a plan"),
        (edited(MINIMAL, ("rayscan",), REMOVED), "make one from it with `rayscan plan`"),
        (edited(MINIMAL, ("features", slice(2, None)), REMOVED), "has no sorties"),
    ],
    ids=["empty", "cut short", "nested", "a list", "an area", "no sorties"],
)
def test_what_is_not_a_plan_is_refused(text, problem):
    with pytest.raises(InputError, match=problem):
        plan_from_text(text, "plan")


def every_member(value, keys=()):
    members = (
        value.items() if isinstance(value, dict) else enumerate(value[:2]) if isinstance(value, list) else ()
    )
    for key, member in members:
        yield (*keys, key)
        yield from every_member(member, (*keys, key))
    if keys == ("features",):
        yield from (each for index in (3, 4) for each in every_member(value[index], (*keys, index)))


def test_any_damage_gives_one_line_or_a_plan_that_can_be_stored():
    junk = [
        REMOVED,
        None,
        "",
        "x\ny",
        "[",
        True,
        -1,
        0,
        1.5,
        10**400,
        float("inf"),
        [],
        [[]],
        [0, 0],
        {},
        {"a": 1},
    ]
    rng, refused = random.Random(1), 0
    for keys in every_member(json.loads(FULL.read_text())):
        for value in rng.sample(junk, 3):
            try:
                plan = plan_from_text(edited(FULL, keys, value), "plan")
            except InputError as error:
                assert str(error).isprintable()
                refused += 1
            else:
                assert plan_from_text(plan_to_text(plan), "stored").sorties == plan.sorties
    assert refused > 200
