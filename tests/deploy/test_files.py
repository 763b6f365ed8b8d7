"""The unit, the list of packages and the sample configuration."""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from rayscan.lower.installing import installable_config
from tests.lower.aircraft import DEPLOY

PINS = dict(re.findall(r"^([\w-]+)==(.+)$", (DEPLOY / "requirements.txt").read_text(), re.MULTILINE))

IMPORT_THE_AGENT = """
import importlib, importlib.metadata, pkgutil, sys
for module, packages in importlib.metadata.packages_distributions().items():
    if not set(packages) & {"rayscan", *sys.argv[1:]} and module not in sys.stdlib_module_names:
        sys.modules[module] = None
import rayscan.lower
for found in pkgutil.walk_packages(rayscan.lower.__path__, "rayscan.lower."):
    print(importlib.import_module(found.name).__name__)
"""


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_has_nothing_to_say_against_the_unit(tmp_path):
    text = (DEPLOY / "rayscan-agent.service").read_text()
    unit = tmp_path / "rayscan-agent.service"
    unit.write_text(text.replace("/opt/rayscan/venv/bin/rayscan-agent", sys.executable))
    verdict = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True, check=False)
    assert verdict.returncode == 0
    assert unit.name not in verdict.stdout + verdict.stderr


def test_the_whole_agent_imports_with_the_pis_packages_alone():
    imported = subprocess.check_output([sys.executable, "-c", IMPORT_THE_AGENT, *PINS], text=True)
    assert {"rayscan.lower.cli", "rayscan.lower.check", "rayscan.lower.cameras.usb"} <= set(imported.split())
    assert "numpy" not in PINS


def test_the_pis_versions_are_among_those_that_the_project_allows():
    project = tomllib.loads((DEPLOY.parent / "pyproject.toml").read_text())["project"]
    shared = [wanted for wanted in map(Requirement, project["dependencies"]) if wanted.name in PINS]
    assert shared
    assert [wanted for wanted in shared if PINS[wanted.name] not in wanted.specifier] == []


def test_the_sample_configuration_is_accepted_once_it_has_a_key(tmp_path):
    text = (DEPLOY / "agent.example.toml").read_text()
    (path := tmp_path / "agent.toml").write_text(text.replace("from rayscan init", "ab" * 32))
    assert installable_config(path).camera == {"kind": "picamera2", "exposure_us": 1000, "quality": 93}
