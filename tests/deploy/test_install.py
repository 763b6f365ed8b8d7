"""The installer, on a folder that stands for a Pi's card. benchmarks/agent.py runs it on a real Debian."""

import os
import subprocess
import sys

import pytest

from rayscan.common.link import NetworkAddress
from rayscan.upper.fleet import UavSetup, write_fleet
from tests.lower.aircraft import DEPLOY

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the installer is for Linux")

# It notes each command meant for the card, and plays the few that the installer depends on.
CHROOT = """#!/bin/bash
root=$1 && shift && echo "$*" >>"$root/commands"
case $1 in
dpkg-query) grep -q "apt-get install.* ${*: -1}" "$root/commands" && echo -n installed ;;
getent) [[ $2 == group && $3 != render ]] || grep -q "^useradd.* $3$" "$root/commands" ;;
/usr/bin/python3) echo "include-system-site-packages = false" >"$root$4/pyvenv.cfg" ;;
*/pip) [[ ! -e $root/offline ]] ;;
*/python) cd "$root" && "$TEST_PYTHON" "${@:2:3}" ".$5" "$6" ;;
install) mkdir -p "$root${*: -1}" ;;
esac
"""


class Card:
    def __init__(self, folder):
        self.folder, self.root = folder, folder / "the card"
        (self.root / "etc").mkdir(parents=True)
        (self.root / "etc/os-release").write_text("VERSION_CODENAME=trixie\n")
        (folder / "bin").mkdir()
        for name, script in (("chroot", CHROOT), ("id", "#!/bin/sh\necho 0"), ("sync", "#!/bin/sh")):
            (folder / "bin" / name).write_text(script)
            (folder / "bin" / name).chmod(0o755)

    def config(self, **settings):
        setup = UavSetup(1, NetworkAddress("127.0.0.1"), NetworkAddress("127.0.0.1"), **settings)
        return write_fleet(self.folder, [setup], replace=True).agents[1]

    def install(self, *arguments):
        environment = os.environ | {"PATH": f"{self.folder}/bin:{os.defpath}", "TEST_PYTHON": sys.executable}
        command = [DEPLOY / "install.sh", "--root", self.root, *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)

    def commands(self):
        return (self.root / "commands").read_text()

    def state(self):
        """The release in use, all that is beside it, and the configuration."""
        home, settings = self.root / "opt/rayscan", self.root / "etc/rayscan"
        return (
            (home / "venv").readlink().name,
            {path.name for path in home.iterdir()},
            {path.name: path.read_text() for path in settings.iterdir()},
        )


@pytest.fixture
def card(tmp_path):
    return Card(tmp_path)


def test_a_second_run_replaces_the_agent_and_keeps_its_key_and_records(card):
    config = card.config()
    assert card.install("--config", config).returncode == 0
    first, _, _ = card.state()
    (records := card.root / "var/lib/rayscan/flights.db").write_text("records")
    assert card.install().returncode == 0
    second, beside, settings = card.state()
    assert second != first
    assert beside == {"venv", second}
    assert settings == {"agent.toml": config.read_text()}
    assert records.read_text() == "records"
    assert [card.commands().count(word) for word in ("useradd", "apt-get install")] == [1, 1]


def test_the_service_starts_at_boot_as_a_user_with_ports_and_cameras_and_a_private_key(card):
    card.install("--config", card.config())
    unit = "etc/systemd/system/rayscan-agent.service"
    wanted = card.root / "etc/systemd/system/multi-user.target.wants/rayscan-agent.service"
    assert str(wanted.readlink()) == f"/{unit}"
    assert "\nUser=rayscan\n" in (card.root / unit).read_text()
    groups = [line.split()[2] for line in card.commands().splitlines() if line.startswith("usermod")]
    assert groups == ["dialout", "video", "plugdev"]
    assert (card.root / "etc/rayscan/agent.toml").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(("kind", "shared"), [("picamera2", "true"), ("autopilot", "false")])
def test_only_a_camera_that_needs_the_systems_packages_gets_them(card, kind, shared):
    card.install("--config", card.config(camera={"kind": kind}))
    assert (card.root / "opt/rayscan/venv/pyvenv.cfg").read_text().split()[-1] == shared
    assert ("python3-picamera2" in card.commands()) == (kind == "picamera2")


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"camera": {"kind": "webcam"}}, "choose from"), ({"store": "/tmp/store"}, "use /var/lib/rayscan")],
)
def test_a_bad_configuration_leaves_the_working_agent_in_place(card, settings, message):
    card.install("--config", card.config())
    before = card.state()
    refusal = card.install("--config", card.config(**settings))
    assert (refusal.returncode, refusal.stderr.count("\n")) == (2, 1)
    assert message in refusal.stderr
    assert card.state() == before


def test_an_upgrade_with_no_network_leaves_the_working_agent_in_place(card):
    card.install("--config", card.config())
    before = card.state()
    (card.root / "offline").touch()
    failure = card.install()
    assert failure.returncode == 1
    assert "nothing was replaced" in failure.stderr
    assert card.state() == before


@pytest.mark.parametrize(
    ("release", "arguments", "message"),
    [
        ("bullseye", [], "neither Bookworm nor Trixie"),
        ("bookworm", [], "--config uav-N.toml"),
        ("bookworm", ["--config"], "needs a value"),
        ("bookworm", ["--config", "absent.toml"], "is not a file"),
        ("bookworm", ["--force"], "no option --force"),
    ],
)
def test_bad_input_is_refused_before_anything_is_done(card, release, arguments, message):
    (card.root / "etc/os-release").write_text(f"VERSION_CODENAME={release}\n")
    refusal = card.install(*arguments)
    assert (refusal.returncode, [path.name for path in card.root.iterdir()]) == (2, ["etc"])
    assert message in refusal.stderr
