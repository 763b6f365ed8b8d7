import pytest

from rayscan.common.errors import InputError
from rayscan.common.text import decode, printable, read_text

TEXT = "name = 'Mühle 5°'\nlat = 46.95\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_the_same_however_it_was_saved(encoding, newline):
    assert decode(TEXT.replace("\n", newline).encode(encoding)) == TEXT


def test_a_declared_code_page_is_used_unless_the_bytes_are_unicode():
    assert decode("Поле".encode("cp1251"), "windows-1251") == "Поле"
    assert decode("Поле".encode(), "windows-1251") == "Поле"
    assert decode("Mühle".encode("cp1252"), "no-such-page") == "Mühle"


@pytest.mark.parametrize("data", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", TEXT.encode("utf-16")[:-1]])
def test_what_is_not_text_is_refused_by_name(tmp_path, data):
    (tmp_path / "a.txt").write_bytes(data)
    with pytest.raises(InputError, match=r"a\.txt: is not text"):
        read_text(tmp_path / "a.txt")


def test_a_file_is_read_up_to_its_limit_and_no_further(tmp_path):
    (tmp_path / "a.txt").write_text("12345")
    assert read_text(tmp_path / "a.txt", max_bytes=5) == "12345"
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(tmp_path / "a.txt", max_bytes=4)


def test_printable_text_has_one_line_and_no_control_codes():
    assert printable(" Mühl\tfeld\r\n\x1b[0m\u202e ") == "Mühl feld [0m"
