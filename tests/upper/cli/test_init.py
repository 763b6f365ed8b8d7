import sys

import pytest

from rayscan.common.link import RadioAddress
from rayscan.lower.config import read_config
from rayscan.upper.cli import main
from rayscan.upper.fleet import read_fleet


@pytest.fixture
def init(tmp_path, monkeypatch):
    def run(arguments):
        monkeypatch.setattr(sys, "argv", ["rayscan", "init", "-o", str(tmp_path), *arguments.split()])
        with pytest.raises(SystemExit) as caught:
            main()
        return caught.value.code

    return run


@pytest.mark.parametrize(
    ("arguments", "addresses"),
    [
        ("", ["uav-1.local:5600"]),
        ("--uavs 2", ["uav-1.local:5600", "uav-2.local:5600"]),
        ("--host a --host ::1", ["a:5600", "[::1]:5600"]),
        ("--radio COM3 --radio COM4", ["COM3", "COM4"]),
        ("--uavs 3 --radio COM3 --host a", ["a:5600", "COM3", "COM3"]),
    ],
)
def test_each_uav_gets_its_address_and_no_key_is_shown(init, tmp_path, capsys, arguments, addresses):
    assert init(arguments) == 0
    members, shown = read_fleet(tmp_path / "fleet.toml").members, capsys.readouterr().out
    assert [(member.uav, str(member.address)) for member in members] == list(enumerate(addresses, 1))
    for member in members:
        assert f"uav-{member.uav}.toml" in shown and member.key.hex() not in shown


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ("--uavs 0", "--uavs"),
        ("--uavs 3 --host a", "addresses for 1"),
        ("--uavs 1 --host a --radio COM3", "addresses for 2"),
        ("--host a --host a", "both at a:5600"),
        ("--host a:5600", "no port"),
        ("--host a --baud 9600", "are for radios"),
        ("--radio COM3 --baud 9600", "960 or less"),
        ("--radio COM3 --bytes-per-s 0", "from 100"),
    ],
)
def test_bad_arguments_get_one_line_and_no_files(init, tmp_path, capsys, arguments, problem):
    assert init(arguments) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert problem in line
    assert list(tmp_path.iterdir()) == []


def test_a_slow_radios_rates_reach_both_ends(init, tmp_path):
    assert init("--radio COM3 --baud 9600 --bytes-per-s 600") == 0
    assert read_fleet(tmp_path / "fleet.toml").members[0].address == RadioAddress("COM3", 9600, 600)
    assert read_config(tmp_path / "uav-1.toml").address == RadioAddress("/dev/ttyUSB0", 9600, 600)


def test_a_second_run_keeps_the_keys_unless_told_to_replace_them(init, tmp_path):
    init("")
    before = read_fleet(tmp_path / "fleet.toml")
    assert init("") == 2 and read_fleet(tmp_path / "fleet.toml") == before
    assert init("--replace") == 0 and read_fleet(tmp_path / "fleet.toml") != before
