import subprocess
import sys

import pytest
from engines import EVERY, ROOT, Sandbox, Servers

import uelc


@pytest.fixture(scope="session")
def servers(tmp_path_factory):
    with Servers(tmp_path_factory.mktemp("databases")) as own:
        yield own


@pytest.fixture(params=EVERY)
def sandbox(request, servers):
    with Sandbox(servers, request.param) as own:
        yield own


@pytest.fixture(scope="session")
def shop():
    return uelc.Model.load(ROOT / "fixtures/shop/model.json")


@pytest.fixture(scope="session")
def command():
    def run(*words, code=0, cwd=ROOT):
        words = [sys.executable, "-m", "uelc", *map(str, words)]
        done = subprocess.run(words, capture_output=True, text=True, cwd=cwd, check=False)
        assert done.returncode == code, done.stderr
        return done

    return run
