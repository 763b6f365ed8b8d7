from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image

from rayscan.common.errors import InputError
from rayscan.upper.formats.figures import draw_plan
from tests.upper.report.surveys import box, zigzag_plan

BLUE, ORANGE, PINK = (31, 119, 180), (255, 127, 14), (251, 227, 227)


def test_sectors_and_zones_are_drawn_where_they_lie(tmp_path):
    far = box(40_000, 0, 41_000, 1000)  # which must not shrink the rest to a dot
    draw_plan(zigzag_plan(no_fly=(box(40, 5, 110, 30), far)), str(tmp_path / "plan.PNG"))
    pixels = np.array(Image.open(tmp_path / "plan.PNG").convert("RGB"))
    sectors = pixels[: pixels.shape[0] * 9 // 10, : pixels.shape[1] // 2]
    first, second, zone = (np.argwhere((sectors == colour).all(axis=2)) for colour in (BLUE, ORANGE, PINK))
    assert len(first) > 50_000 and len(second) == pytest.approx(len(first), rel=0.03)
    assert first[:, 1].mean() < second[:, 1].mean()  # UAV 1 is to the west
    assert zone[:, 0].min() > np.median(second[:, 0])  # and the zone to the south


def test_convergence_is_drawn_when_the_plan_has_it_and_names_stay_text(tmp_path):
    name = r"<b>$\frac$ & 田"
    plan = replace(zigzag_plan(name=name), method="paper", convergence=((900.0, 500.0), (800.0, 400.0)))
    with matplotlib.rc_context({"text.usetex": True}):  # the user's own settings play no part
        draw_plan(plan, tmp_path / "with.svg")
    draw_plan(replace(plan, convergence=()), tmp_path / "without.svg")
    assert "Length of the loop (m)" in (tmp_path / "with.svg").read_text(encoding="utf-8")
    assert "Convergence" not in (tmp_path / "without.svg").read_text(encoding="utf-8")
    assert not ElementTree.parse(tmp_path / "with.svg").findall(".//{*}b")


def test_the_same_plan_gives_the_same_file(tmp_path):
    for name in "ab":
        draw_plan(replace(zigzag_plan(), convergence=((3.0, 2.0), (0.0,))), tmp_path / f"{name}.pdf")
    data = (tmp_path / "a.pdf").read_bytes()
    assert (
        data.startswith(b"%PDF") and b"CreationDate" not in data and data == (tmp_path / "b.pdf").read_bytes()
    )


def test_an_unknown_ending_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"must end in \.png, \.svg or \.pdf"):
        draw_plan(zigzag_plan(), tmp_path / "plan.bmp")
