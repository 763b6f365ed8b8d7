from contextlib import ExitStack

import pytest

from rayscan.sim.airfield import Airfield, Pad
from rayscan.sim.sitl import find_sitl
from tests.sim.autopilots.client import HOME, Client


@pytest.fixture(scope="module", params=["builtin", pytest.param("sitl", marks=pytest.mark.sitl)])
def binary(request):
    """Every test that uses this runs against both autopilots."""
    return find_sitl() if request.param == "sitl" else None


@pytest.fixture
def resources():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def open_field(resources, tmp_path):
    """Opens an airfield at full speed, and returns it with a client of its first UAV that holds the clock."""

    def opened(sitl, pads=None, speedup=1000, lockstep=(1,), **options):
        pads = pads or [Pad(1, HOME, 400)]
        field = resources.enter_context(
            Airfield(pads, sitl=sitl, speedup=speedup, folder=tmp_path, lockstep=lockstep, **options)
        )
        client = Client(field.endpoint(1))
        resources.callback(client.close)
        return field, client

    return opened
