import random

from rayscan.common.link import Refused
from rayscan.common.link.frames import TAG_BYTES, Kind, sign
from rayscan.common.link.session import Session
from tests.common.samples import KEY, MESSAGES, mutated


def test_garbage_from_a_peer_that_holds_the_key_is_reported_and_crashes_nothing():
    rng, refusals = random.Random(1), 0
    for _ in range(3000):
        sender, receiver = Session(1, KEY, Kind.TO_AGENT), Session(1, KEY, Kind.TO_STATION)
        for message in rng.choices(MESSAGES, k=3):
            sender.send(message)
        frame = sender.next_frame(0, 4096)
        up_to_counter, rest = frame[:5], mutated(frame[5:-TAG_BYTES], rng)
        events = receiver.receive(sign(KEY, up_to_counter + rest, (1).to_bytes(8)), 0)
        refusals += any(isinstance(event, Refused) for event in events)
    assert refusals > 1000
