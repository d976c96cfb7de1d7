"""The package as a whole: its commands, stubs, docstrings, manual and examples."""

import inspect
import json
import subprocess
import sys

import pytest
import tomllib
from conftest import ROOT, manual_pages, run_manual_page, run_python

import khi


def command(name, *arguments):
    """Runs what the wheel installs under this name."""
    module, function = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"][name].split(
        ":"
    )
    script = f"import sys, {module}; sys.exit({module}.{function}())"
    return subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)


def test_the_commands(path):
    sample = ROOT / "examples/sample"
    assert (
        command(
            "khi", "build", sample / "packages.npy", "--attributes", sample / "packages.csv", "-o", path
        ).returncode
        == 0
    )
    found = json.loads(command("khi", "search", path, "--like", "7", "--format", "jsonl").stdout)
    assert [hit["id"] for hit in found["hits"]] == khi.open(path).search_like(7).ids.tolist()
    assert [command("khi", *arguments).returncode for arguments in (["count", __file__], ["--nonsense"])] == [
        1,
        2,
    ]
    assert [command("khi-inspect", "verify", file).returncode for file in (path, __file__)] == [0, 1]
    assert run_python("-m", "khi", "--version").split()[:2] == ["khi", khi.__version__]


def test_the_stubs_match_the_module():
    assert "Success" in run_python(
        "-m", "mypy.stubtest", "khi._native", "--mypy-config-file", "pyproject.toml", cwd=ROOT
    )


@pytest.mark.parametrize("name", khi.__all__)
def test_everything_public_has_a_docstring(name):
    item = getattr(khi, name)
    members = [member for key, member in vars(item).items() if key[0] != "_"] if inspect.isclass(item) else []
    # The default of a field cannot have one.
    assert [each for each in [item, *members] if each is not None and not each.__doc__] == []


@pytest.mark.parametrize("page", manual_pages(with_ray=False))
def test_the_manual_runs_and_prints_what_it_says(page, tmp_path):
    run_manual_page(page, tmp_path)


def test_the_text_example_finds_by_meaning_within_the_filter(tmp_path):
    script, question = ROOT / "examples/search_text.py", "the Gaussian bell curve"
    modules = ["--modules", "json", "statistics", "shutil"]
    output = run_python(script, question, "--where", "kind = 'class'", *modules, cwd=tmp_path)
    rows = [line.split() for line in output.splitlines()[2:]]
    assert len(rows) == 5
    assert rows[0][0] == "statistics.NormalDist"
    assert all("class" in row[2:4] for row in rows)
