import dataclasses
import math
import random
import typing
import zlib
from dataclasses import replace

import msgpack
import pytest

from rayscan.common.codec import DecodeError, decode, encode
from rayscan.common.geo import LatLon
from rayscan.common.messages import Answer, Ended, Message, Notice, Order, Rerouted, Telemetry
from rayscan.common.sortie import Sortie, Vertex
from tests.common.samples import HOLD, MESSAGES, ORDER, PAD, PHOTO, ROUTE, TELEMETRY, long_order, mutated

# Agents keep these bytes on disk, so each must stay readable for ever.
STORED = [
    "9301cf7fffffffffffffff929201009202cd012c",
    "c78a01789c9bc5c43c858971c6a4294798ddd3528f30bbf2f11d618e616038c2acc1c00014e413123cc26ccfc17184d91924b8"
    "858161d211668647ae40c2cc1cc8fcb0ee0f90c9c4021275002a60600329f001a99505abf5d7503fc2eca6ac3cf10823131033"
    "9c5534b139cb786822c4c6b9201bf9d16cbc00b2911d61e38449242826c5dcb34c850045074c00",
    "9503070203ce0012d644",
    "930407a26e6f",
    "94050391ab50726541726d3a2047505391a53520c2b043",
    "c41700303942ed9b1f8ad6eb20c60e8f3de054540c000c0506",
    "9506030ccd01599792d2ebd1e48fce5a21a390cd1b6dcd2bedd1febfcd04d2cd8c9fcf000001a0c4506c7b",
    "930703989294c40147c40145c4015cc4012894c4010ec4013fc40143c401b491c4010091c401f091c4010092c4014cc4011d92"
    "c4014fc4014691c40091c400",
    "9508030dce00017f34ab6c6f772062617474657279",
    "9309a477696e64c3",
]


def inflated(data):
    """Builds of zlib differ in the bytes that they write."""
    value = msgpack.unpackb(data)
    return zlib.decompress(value.data) if isinstance(value, msgpack.ExtType) else data


def name(value):
    return type(value).__name__ if dataclasses.is_dataclass(value) else ""


@pytest.mark.parametrize(("message", "stored"), list(zip(MESSAGES, STORED, strict=True)), ids=name)
def test_the_encoding_is_fixed(message, stored):
    assert decode(bytes.fromhex(stored)) == message
    assert inflated(encode(message)) == inflated(bytes.fromhex(stored))


def test_every_kind_of_message_is_pinned():
    assert {type(message) for message in MESSAGES} == set(typing.get_args(Message))


def test_the_hand_packed_types_have_no_field_that_the_codec_would_drop():
    assert (len(dataclasses.fields(Vertex)), len(dataclasses.fields(Telemetry))) == (7, 11)


def test_any_msgpack_library_reads_a_command():
    assert msgpack.unpackb(encode(HOLD)) == [3, 7, 2, 3, 1_234_500]


def test_a_message_stored_before_a_field_was_added_takes_its_default():
    assert decode(msgpack.packb([8, 3, 13, 98_100])) == Ended(3, 13, 98.1, "")


def test_a_route_keeps_its_precision_all_over_the_world():
    rng = random.Random(1)
    route = tuple(
        Vertex(
            LatLon(rng.uniform(-90, 90), rng.uniform(-180, 180)),
            rng.uniform(-500, 5000),
            n / 3,
            25 / 3,
            100 / 7,
        )
        for n in range(5000)
    )
    copy = decode(encode(Rerouted(1, route))).route
    for a, b in zip(route, copy, strict=True):
        assert max(abs(a.position.lat - b.position.lat), abs(a.position.lon - b.position.lon)) <= 0.501e-7
        assert abs(a.alt_m - b.alt_m) <= 0.00501 and abs(a.time_s - b.time_s) <= 0.0501
    assert {(vertex.speed_mps, vertex.heading_deg) for vertex in copy} == {(8.33, 14.29)}


def test_a_sortie_of_300_photos_over_hills_fits_in_2_kb():
    rng = random.Random(1)
    route = []
    for n in range(300):
        line, step = divmod(n, 20)
        along = 19 - step if line % 2 else step
        at = LatLon(50 + 1.03e-4 * along - 0.97e-4 * line, 8 + 1.21e-4 * along + 2.02e-4 * line)
        route.append(Vertex(at, rng.uniform(60, 80), 2 * n + rng.random(), 8, 37, photo=20 * line + along))
    assert len(encode(Order(1, Sortie(1, 1, tuple(route), 90)))) <= 2000


def test_telemetry_keeps_its_precision():
    sent = Telemetry(
        86_400.04, LatLon(-89.99999994, 179.99999996), -120.26, 0.1, -19.9, 2.4, 0, 9, 27, 999, 3599.9
    )
    assert decode(encode(sent)) == Telemetry(
        86_400.0, LatLon(-89.9999999, 180.0), -120.3, 0, -20, 2.5, 0, 9, 27, 999, 3600
    )


@pytest.mark.parametrize(
    ("field", "sent", "received"),
    [
        ("east_mps", 500, 63.75),
        ("up_mps", -math.inf, -64),
        ("alt_m", math.nan, 0),
        ("progress_s", -3, 0),
        ("battery_pct", 250, 100),
        ("battery_pct", -1, None),
        ("battery_pct", None, None),
        ("position", None, None),
        ("position", LatLon(math.nan, 0), None),
        ("position", LatLon(0, 214.7), None),
    ],
)
def test_telemetry_saturates_and_leaves_its_other_fields_alone(field, sent, received):
    assert decode(encode(replace(TELEMETRY, **{field: sent}))) == replace(TELEMETRY, **{field: received})


def test_text_that_is_not_unicode_still_travels():
    assert decode(encode(Notice("a\udc80"))) == Notice("a?")


@pytest.mark.parametrize(
    "message",
    [
        replace(HOLD, expires_s=math.nan),
        replace(HOLD, expires_s=math.inf),
        Answer(-1),
        replace(ORDER, battery_pct=101),
        replace(PHOTO, pose=replace(PHOTO.pose, position=LatLon(91, 0))),
        Rerouted(1, ()),
        Rerouted(1, (Vertex(PAD, math.nan, 0, 0, 0),)),
        Notice("x" * 3_000_000),
    ],
    ids=name,
)
def test_what_could_not_be_read_is_refused_at_the_sender(message):
    with pytest.raises(ValueError, match=r"out of range|too long"):
        encode(message)


def rerouted_with(column, planes):
    value = msgpack.unpackb(encode(Rerouted(1, ROUTE[:1])))
    value[2][column] = planes
    return value


@pytest.mark.parametrize(
    "value",
    [
        [],
        [99],
        [True, 1, []],
        [3, 7, 2, 3],
        [3, 7, 2, 3, 1, 1],
        [3, 7, 6, 3, 1],
        [3, 7, True, 3, 1],
        [3, -7, 2, 3, 1],
        [3, 7, 2, 3, math.nan],
        [3, 7, 2, 3, 2**63],
        [4, 7, b"no"],
        [1, 5, [[1, 2, 3]]],
        [6, 1, 1, 1, [[910_000_000, 0], 0, 0, 0, 0, 0, 0]],
        rerouted_with(1, [b"\0\0"]),
        rerouted_with(1, [b"\0"] * 9),
        rerouted_with(6, [b"\2"]),
        b"\xff" * 23,
        b"\0" * 22,
        msgpack.ExtType(1, zlib.compress(msgpack.packb([9, "x" * 3_000_000, False]))),
        msgpack.ExtType(1, zlib.compress(msgpack.packb([4, 7, ""]))[:-1]),
        msgpack.ExtType(2, b""),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_type_range_or_length_is_refused(value):
    with pytest.raises(DecodeError):
        decode(msgpack.packb(value))


@pytest.mark.parametrize(
    "data", [b"", b"\x91" * 100_000, b"\xdd\xff\xff\xff\xff", b"\x81\x90\x00", b"\xd6\xff"], ids=len
)
def test_malformed_msgpack_is_refused(data):
    with pytest.raises(DecodeError):
        decode(data)


def test_random_and_mutated_bytes_give_a_decode_error_or_a_valid_message():
    rng = random.Random(1)
    seeds = [form(encode(m)) for m in (*MESSAGES, long_order(10)) for form in (bytes, inflated)]
    accepted = 0
    for _ in range(30_000):
        for data in (rng.randbytes(rng.randrange(40)), mutated(rng.choice(seeds), rng)):
            try:
                message = decode(data)
            except DecodeError:
                continue
            accepted += 1
            assert decode(encode(message)) == message
    assert accepted > 1000  # the mutations reach past the outer checks
