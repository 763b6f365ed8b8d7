import pytest

from rayscan.common.errors import InputError
from rayscan.upper.formats.area import ReadOptions, read_site


@pytest.fixture
def save(tmp_path):
    def saved(content, name="site.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return saved


@pytest.fixture
def read(save):
    return lambda content, name="site.txt", **options: read_site(
        save(content, name), options=ReadOptions(**options)
    )


@pytest.fixture
def refusal(read):
    """The error's text, which must be one line that names the file."""

    def refused(content, name="site.txt", **options):
        with pytest.raises(InputError) as error:
            read(content, name, **options)
        assert name in str(error.value)
        assert "\n" not in str(error.value)
        return str(error.value)

    return refused
