import json

import pytest


@pytest.fixture
def answer(run):
    """Runs a command that must succeed; gives its JSON."""

    def answer(*arguments):
        code, out, err = run(*arguments, "--json")
        assert code == 0, err
        return json.loads(out)

    return answer
