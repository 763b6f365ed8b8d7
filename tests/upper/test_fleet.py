import stat
from pathlib import Path

import pytest

from rayscan.common.errors import InputError
from rayscan.common.link import Member, NetworkAddress, RadioAddress
from rayscan.lower.config import read_config
from rayscan.upper.fleet import UavSetup, read_fleet, write_fleet

KEY_1, KEY_2 = "a1" * 32, "B2" * 32
FLEET = f"""
format = 1

[[uav]]
uav = 2
key = "{KEY_2}"
link = "radio"
device = "COM3"

[[uav]]
uav = 1
key = "{KEY_1}"
host = "pi.local"
"""
SETUP = UavSetup(1, NetworkAddress("pi.local"), NetworkAddress("0.0.0.0"))


def saved(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "fleet.toml"
    path.write_text(text, encoding)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("\n", "  # Zürich\n\n\t"),
        ("format", "Fleet for Zürich, 2 UAVs\nformat"),
        ("uav", "UAV"),
        ('link = "radio"', 'Link = "Radio"'),
        ('"COM3"', "“COM3”"),
        (" = ", "\xa0=\xa0"),
        ("uav = 2", 'uav = "2"\nbaud = 57600.0'),
    ],
)
def test_a_fleet_file_is_read_with_its_defaults_however_it_was_saved(tmp_path, encoding, old, new):
    assert read_fleet(saved(tmp_path, FLEET.replace(old, new), encoding)).members == (
        Member(1, b"\xa1" * 32, NetworkAddress("pi.local", 5600, 5601)),
        Member(2, b"\xb2" * 32, RadioAddress("COM3", 57600, 2000)),
    )


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("format = 1", "", "has no line `format = 1`"),
        ("format = 1", "format = 2\nnovelty = 1", "has format 2, and this rayscan reads format 1"),
        (FLEET, "format = 1", r"needs a \[\[uav\]\] table"),
        (FLEET, "format = 1\nuav = [1]", r"needs a \[\[uav\]\] table"),
        ("host", "hots", "table 2: unknown setting 'hots': did you mean host"),
        ('host = "pi.local"', "", "host is missing"),
        ("pi.local", "tcp://pi.local", "no tcp://"),
        ("pi.local", "pi.local:5600", "no port"),
        ("pi.local", "192.168.1", "host must be"),
        ('"pi.local"', '"pi"\nport = 70000', "port must be a whole number from 1 to 65534"),
        ('"pi.local"', '"pi"\nimages_port = 5600', "images_port must differ"),
        ('link = "radio"', "", 'device does not go with link = "zmq"'),
        ('"radio"', '"lora"', 'link must be "zmq" or "radio"'),
        ("uav = 2", "uav = 1", "UAV 1 is listed twice"),
        ("uav = 2", "uav = true", "uav must be a whole number"),
        ("uav = 2", "uav = 256", "from 1 to 255"),
        ("uav = 2", f'uav = "{KEY_2}"', "uav must be"),
        (KEY_2, KEY_1, "UAVs 2 and 1 have the same key"),
        (KEY_1, KEY_1[1:], "64 hexadecimal digits"),
        (f'"{KEY_1}"', KEY_1, "not valid TOML.*line 12"),
        (f'key = "{KEY_1}"', f'{KEY_1} = "key"', "unknown setting"),
        ('link = "radio"\ndevice = "COM3"', 'host = "PI.local"', "both at PI.local:5600"),
        ('host = "pi.local"', 'link = "radio"\ndevice = "COM3"\nbaud = 38400', "share the radio COM3"),
        ('"COM3"', '"COM3"\nbaud = 9600', "set it to 960 or less"),
        ('"COM3"', r'"\\.\COM12"', "not valid TOML.*single quotes"),
        ('"COM3"', '" "', "device is empty"),
        ("uav = 2", "uav = 2\nUAV = 3", "'uav' is given twice"),
        ("uav = 2", "uav = 2.5", "uav must be a whole number"),
        ("format = 1", "Port 5601\nformat = 1", "not valid TOML.*line 2"),
        ('"pi.local"', '"pi.local"\nOur second UAV', "not valid TOML.*line 14"),
        ("format = 1", "format = 1\n" + "#" * 2**20, "limit of 1 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_gets_one_line_that_shows_no_key(tmp_path, old, new, problem):
    path = saved(tmp_path, FLEET.replace(old, new))
    with pytest.raises(InputError, match=problem) as caught:
        read_fleet(path)
    message = str(caught.value)
    assert message.startswith(f"{path}: ") and "\n" not in message
    assert KEY_1[:8] not in message and KEY_2[:8] not in message


def test_written_files_agree_are_private_and_have_fresh_keys(tmp_path):
    camera = {"kind": "command", "run": ["snap", 'a "b" \\ é'], "wait_s": 0.5, "raw": False}
    relayed, listening = NetworkAddress("::1", 7000, 9000), NetworkAddress("::", 8000, 9000)
    radios = RadioAddress("/dev/a", 115200, 40_000), RadioAddress("/dev/b", 460_800, 40_000)
    setups = [
        UavSetup(1, relayed, listening, "tcp:127.0.0.1:5760", tmp_path / "é 1", camera),
        UavSetup(7, *radios),
    ]
    files = write_fleet(tmp_path / "new", setups)
    first, second = read_fleet(files.fleet).members
    one, seven = (read_config(files.agents[uav]) for uav in (1, 7))
    assert (first.address, one.address, second.address, seven.address) == (relayed, listening, *radios)
    assert (one.autopilot, one.store, one.camera) == ("tcp:127.0.0.1:5760", tmp_path / "é 1", camera)
    assert (seven.uav, seven.store) == (7, Path("/var/lib/rayscan"))
    assert first.key == one.key != second.key == seven.key
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in files.fleet.parent.iterdir()}
    assert modes == {"fleet.toml": 0o600, "uav-1.toml": 0o600, "uav-7.toml": 0o600}
    assert "key" not in repr(first) + repr(one)


@pytest.mark.parametrize("name", ["fleet.toml", "uav-1.toml"])
def test_keys_are_replaced_only_when_asked(tmp_path, name):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=f"{name} exists"):
        write_fleet(tmp_path, [SETUP])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    files = write_fleet(tmp_path, [SETUP], replace=True)
    assert read_fleet(files.fleet).members[0].key == read_config(files.agents[1]).key


def test_no_key_is_replaced_unless_all_can_be(tmp_path):
    (tmp_path / "uav-1.toml").write_text("old")
    (tmp_path / "fleet.toml").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        write_fleet(tmp_path, [SETUP], replace=True)
    assert [path.read_text() for path in tmp_path.iterdir() if path.is_file()] == ["old"]


def test_the_two_kinds_of_file_are_told_apart(tmp_path):
    files = write_fleet(tmp_path, [SETUP])
    with pytest.raises(InputError, match="is an agent's configuration"):
        read_fleet(files.agents[1])
    with pytest.raises(InputError, match="is a fleet file"):
        read_config(files.fleet)
