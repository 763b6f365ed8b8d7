"""The laptop's client against the agent's real image service."""

import random
import socket
import threading
from contextlib import contextmanager, suppress
from dataclasses import replace
from http.client import HTTPConnection

import pytest

from rayscan.common import image_requests as wire
from rayscan.common.link import RadioAddress
from rayscan.lower import images
from rayscan.lower.images import serve_images
from rayscan.upper.dataset.download import AgentError, ImageError, ImageSource, download_image
from tests.upper.dataset.agents import KEY, agent_config, await_port, free_port, serving

NAME = "abcdef-u01-f001-p000007.jpg"
CONTENT = random.Random(0).randbytes(300_000)


@pytest.fixture
def source(tmp_path):
    with serving(tmp_path / "pi") as address:
        (tmp_path / "pi/images" / NAME).write_bytes(CONTENT)
        yield ImageSource(address.host, address.images_port, KEY)


@contextmanager
def relayed(source, spoil):
    """A poor network, which passes each answer through `spoil`."""

    def relay():
        with suppress(OSError):
            while True:
                with (
                    listener.accept()[0] as laptop,
                    socket.create_connection((source.host, source.port)) as pi,
                ):
                    pi.sendall(laptop.recv(4096))
                    laptop.sendall(spoil(b"".join(iter(lambda: pi.recv(65536), b""))))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, daemon=True).start()
        yield replace(source, port=listener.getsockname()[1])
        listener.shutdown(socket.SHUT_RDWR)


def status(source, method, name, key=KEY):
    connection = HTTPConnection(source.host, source.port, timeout=5)
    headers = {wire.NONCE: "1", wire.SIGNATURE: wire.request_signature(key, "1", name)}
    connection.request(method, wire.PATH + name, headers=headers)
    with connection.getresponse() as answer:
        return answer.status


def test_an_image_arrives_whole_and_stays_on_the_pi(source, tmp_path):
    assert download_image(source, NAME, tmp_path / "laptop").read_bytes() == CONTENT
    assert [path.name for path in (tmp_path / "laptop").iterdir()] == [NAME]
    assert (tmp_path / "pi/images" / NAME).read_bytes() == CONTENT


def test_a_transfer_that_keeps_breaking_goes_on_where_it_stopped(source, tmp_path):
    with relayed(source, lambda answer: answer[:50_000]) as poor:
        assert download_image(poor, NAME, tmp_path).read_bytes() == CONTENT


@pytest.mark.parametrize(
    "left", [b"wrong" * 100, CONTENT, CONTENT + b"more"], ids=["wrong", "whole", "longer"]
)
def test_any_part_left_by_an_earlier_try_gives_the_right_image(source, tmp_path, left):
    (tmp_path / f".{NAME}.part").write_bytes(left)
    assert download_image(source, NAME, tmp_path).read_bytes() == CONTENT


def test_a_corrupted_image_is_never_kept(source, tmp_path):
    with (
        relayed(source, lambda answer: answer[:-4] + b"oops") as poor,
        pytest.raises(ImageError, match="checksum"),
    ):
        download_image(poor, NAME, tmp_path / "laptop")
    assert list((tmp_path / "laptop").iterdir()) == []


def test_an_old_answer_is_not_taken_for_a_new_one(source, tmp_path):
    answers = []
    with relayed(source, lambda answer: answers.append(answer) or answers[0]) as stuck:
        download_image(stuck, NAME, tmp_path / "first")
        with pytest.raises(AgentError, match="does not hold its key"):
            download_image(stuck, NAME, tmp_path / "second")


def test_another_key_gets_nothing(source, tmp_path):
    assert status(source, "GET", NAME, key=bytes(32)) == 403
    with pytest.raises(AgentError, match="key"):
        download_image(replace(source, key=bytes(32)), NAME, tmp_path)


def test_only_images_can_be_had_and_none_can_be_changed(source, tmp_path):
    (tmp_path / "pi/flights.db").write_text("records")
    linked = NAME.replace("7", "8")
    (tmp_path / "pi/images" / linked).symlink_to(tmp_path / "pi/flights.db")
    assert [status(source, "GET", name) for name in (NAME, "../flights.db", linked, "")] == [
        200,
        404,
        404,
        404,
    ]
    assert [status(source, method, NAME) for method in ("PUT", "DELETE")] == [501, 501]


def test_a_stalled_client_does_not_hold_up_another(source, tmp_path):
    with socket.create_connection((source.host, source.port)):
        assert download_image(source, NAME, tmp_path).exists()


def test_an_agent_that_is_off_is_named(tmp_path):
    with pytest.raises(AgentError, match=r"does not answer at 127\.0\.0\.1"):
        download_image(ImageSource("127.0.0.1", free_port(), KEY), NAME, tmp_path)


def test_a_busy_port_does_not_stop_the_agent_and_is_taken_once_free(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(images, "_RETRY_S", 0.02)
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        port = squatter.getsockname()[1]
        with serve_images(agent_config(tmp_path, port)):
            while "cannot be served" not in caplog.text:
                threading.Event().wait(0.01)
            squatter.close()
            await_port(port)
            assert status(ImageSource("127.0.0.1", port, KEY), "GET", NAME) == 404


def test_nothing_is_served_on_a_radio_link(tmp_path):
    before = set(threading.enumerate())
    with serve_images(replace(agent_config(tmp_path), address=RadioAddress(str(tmp_path / "radio")))):
        assert set(threading.enumerate()) <= before
