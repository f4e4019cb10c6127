"""Runs the examples that need the package. The Rust tests run the `console` blocks."""

import doctest
import os
import re
import subprocess
import sys

import pytest
from engines import ROOT


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_python_gives_what_the_manual_shows(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = "\n".join(blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert (failed, tried > 0) == (0, True)


def test_the_installed_command_prints_what_the_manual_shows(tmp_path):
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    text = "".join(blocks("docs/files.md", "shell-session"))
    examples = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE)
    for command, expected in examples:
        words, own = ["sh", "-c", f"exec 2>&1; {command}"], os.environ | {"PATH": path}
        done = subprocess.run(words, cwd=tmp_path, env=own, capture_output=True, check=False)
        assert done.stdout.decode().rstrip() == expected.rstrip()
    assert examples
