import pytest

from rayscan.common.errors import InputError
from rayscan.common.link import NetworkAddress
from rayscan.lower.config import AgentConfig, read_config

LEAST = f'format = 1\nuav = 3\nkey = "{"0f" * 32}"\nautopilot = "/dev/ttyAMA0"\nstore = "photos"\n'


def read(tmp_path, text):
    (tmp_path / "agent.toml").write_text(text, "utf-16")
    return read_config(tmp_path / "agent.toml")


def test_the_least_configuration_takes_the_defaults_and_its_store_lies_beside_it(tmp_path):
    address, camera = NetworkAddress("0.0.0.0", 5600, 5601), {"kind": "autopilot"}
    expected = AgentConfig(3, b"\x0f" * 32, address, "/dev/ttyAMA0", 57600, tmp_path / "photos", camera)
    assert read(tmp_path, LEAST) == expected


def test_the_camera_table_is_passed_on_whole(tmp_path):
    assert read(tmp_path, LEAST + '[camera]\nkind = "x"\nany = 1').camera == {"kind": "x", "any": 1}


def test_names_and_the_cameras_kind_are_read_in_any_case(tmp_path):
    config = read(tmp_path, LEAST + 'Port = "7000"\n[Camera]\nKind = "Picamera2"\nQuality = 90')
    assert (config.address.port, config.camera) == (7000, {"kind": "picamera2", "quality": 90})


def test_curly_quotes_within_a_valid_value_are_kept(tmp_path):
    assert read(tmp_path, LEAST.replace("photos", "Jo’s “photos”")).store.name == "Jo’s “photos”"


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (LEAST.replace("format = 1", "format = 2"), "has format 2, and this rayscan reads format 1"),
        (LEAST + "autopilot_buad = 1", "did you mean autopilot_baud"),
        (LEAST + "autopilot_baud = 57", "autopilot_baud must be a whole number from 1200"),
        (LEAST + 'camera = "pi"', r"camera must be a table, \[camera\]"),
        (LEAST + "[camera]\nkind = 1", "kind must be text"),
        (LEAST + 'link = "radio"', "device is missing"),
        (LEAST.replace('store = "photos"', ""), "store is missing"),
        (LEAST.replace("photos", r"C:\temp"), "single quotes"),
        (LEAST.replace("photos", "~no-such-user/photos"), "unknown user"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_mistake_is_named(tmp_path, text, problem):
    with pytest.raises(InputError, match=problem):
        read(tmp_path, text)
