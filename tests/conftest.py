import os
import shutil

import pytest


def pytest_collection_modifyitems(items):
    if not (os.environ.get("RAYSCAN_SITL") or shutil.which("arducopter")):
        skip = pytest.mark.skip(reason="no ArduCopter SITL: set RAYSCAN_SITL, or put arducopter on PATH")
        for item in items:
            if item.get_closest_marker("sitl"):
                item.add_marker(skip)
