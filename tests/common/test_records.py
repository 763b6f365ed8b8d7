import random
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import dataclass

import pytest

from rayscan.common.errors import InputError
from rayscan.common.messages import Ended, Order
from rayscan.common.records import RecordFile
from tests.sorties import box, strips

WRITER = """
import sys
from pathlib import Path
from rayscan.common.messages import Ended
from rayscan.common.records import RecordFile
file = RecordFile(Path(sys.argv[1]), [Ended], 1, write=True)
count = len(file.read())
while True:
    file.append([Ended(count + i, 0, 0.0, "x" * 3000) for i in range(3)])
    count += 3
    print(count, flush=True)
"""


def opened(path, kinds=(Ended, Order), version=1, write=True):
    return closing(RecordFile(path, kinds, version, write=write))


def test_records_come_back_equal_in_order_and_under_their_key(tmp_path):
    order = Order(1, strips().sorties[0], keep_out=(box(0, 0, 5, 5),))
    path = tmp_path / "odd ?#% name.db"
    with opened(path) as file:
        file.append([order, Ended(1, 2, 3.5, "'); DROP TABLE records; --")], key=2**62)
        file.append([Ended(9, 0, 0.0)], key=5)
    with opened(path, write=False) as file:
        assert file.read(2**62) == [order, Ended(1, 2, 3.5, "'); DROP TABLE records; --")]
        assert file.last_key() == 5


def test_a_kill_at_any_moment_keeps_every_confirmed_batch_and_no_half_of_one(tmp_path):
    path, chance = tmp_path / "file.db", random.Random(1)
    for _ in range(6):
        with subprocess.Popen([sys.executable, "-c", WRITER, path], stdout=subprocess.PIPE) as writer:
            first = writer.stdout.readline()
            time.sleep(chance.uniform(0, 0.03))
            writer.kill()
            confirmed = int((first + writer.stdout.read()).splitlines()[-1])
        with opened(path, write=False) as file:
            numbers = [record.flight for record in file.read()]
        assert numbers == list(range(len(numbers)))
        assert len(numbers) >= confirmed
        assert len(numbers) % 3 == 0


def test_a_file_from_a_later_release_is_refused_and_left_as_it_is(tmp_path):
    path = tmp_path / "file.db"
    with opened(path, version=2) as file:
        file.append([Ended(1, 0, 0.0)])
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"has format 2.*upgrade"):
        opened(path, version=1)
    assert path.read_bytes() == before


def test_a_file_of_another_kind_is_named_and_left_as_it_is(tmp_path):
    path = tmp_path / "file.db"
    path.write_text("not a database, but somebody's notes " * 50)
    with pytest.raises(InputError, match=r"file\.db"):
        opened(path)
    assert path.read_text().startswith("not a database")


def test_a_field_added_later_reads_as_its_default(tmp_path):
    with opened(tmp_path / "file.db") as file:
        file.append([Ended(1, 2, 3.0)])

    @dataclass
    class Later:
        flight: int
        photos: int
        flown_s: float
        reason: str
        added: int = 7

    Later.__name__ = "Ended"
    with opened(tmp_path / "file.db", [Later]) as file:
        assert file.read() == [Later(1, 2, 3.0, "", 7)]
