from collections import Counter

from rayscan.sim.air import Air
from rayscan.sim.noise import Noise


def test_bytes_take_their_time_on_the_air_and_reach_every_other_radio():
    air = Air(3, 2000, Noise(), latency_s=0.03)
    air.write(0, bytes(300), 0)
    assert air.arrivals(0.154) == []
    assert air.arrivals(0.156) == [(1, bytes(250)), (2, bytes(250))]
    assert air.arrivals(0.179) == []
    assert air.arrivals(0.181) == [(1, bytes(50)), (2, bytes(50))]


def test_the_buffer_overflows_silently_and_drains_at_the_rate():
    air = Air(2, 2000, Noise())
    air.write(0, b"a" * 3000, 0)
    air.write(0, b"b" * 3000, 0.1)
    assert b"".join(data for _, data in air.arrivals(10)) == b"a" * 1850 + b"b" * 200


def test_overlapping_packets_are_both_lost():
    air = Air(3, 2000, Noise())
    air.write(0, b"a" * 100, 0)
    air.write(1, b"b" * 100, 0.049)
    air.write(0, b"c" * 100, 0.1)
    assert air.arrivals(1) == [(1, b"c" * 100), (2, b"c" * 100)]


def test_a_silenced_radio_neither_hears_nor_is_heard():
    air = Air(3, 2000, Noise())
    air.silenced.add(1)
    air.write(0, b"a", 0)
    air.write(1, b"b", 0)
    assert air.arrivals(1) == [(2, b"a")]


def test_noise_has_the_rates_asked_for():
    noise = Noise(loss=0.3, corruption=0.1, repeats=0.2)
    arrivals = [noise.copies(b"packet") for _ in range(10_000)]
    counts = Counter(map(len, arrivals))
    copies = [copy for each in arrivals for copy in each]
    assert 2800 < counts[0] < 3200
    assert 1250 < counts[2] < 1550
    assert 0.09 < sum(copy != b"packet" for copy in copies) / len(copies) < 0.11
