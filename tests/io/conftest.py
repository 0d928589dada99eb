import pytest

from bddrel import InputError, read_network


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes under a name that says nothing of the format."""

    def saved(content, name="network"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return saved


@pytest.fixture
def read(saved):
    return lambda content, **options: read_network(saved(content), **options)


@pytest.fixture
def refusal(read):
    """The message with which the content is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError) as error:
            read(content, **options)
        assert "\n" not in str(error.value)
        return str(error.value)

    return refusal
