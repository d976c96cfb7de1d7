"""Runs the tests under cluster/ where Ray can reach no other host."""

import subprocess
import sys

import local_cluster
import pytest
from conftest import ROOT, run_python


def test_on_a_local_cluster():
    try:
        isolation = local_cluster.isolation()
    except local_cluster.NoNamespaceError as error:
        pytest.skip(str(error))
    command = [*isolation, sys.executable, "-m", "pytest", "-q", "python/tests/cluster"]
    assert subprocess.run(command, cwd=ROOT, timeout=1_800).returncode == 0


def test_without_ray_the_import_says_what_to_install():
    script = """
import sys
sys.modules["ray"] = None
try:
    import khi.ray
except ModuleNotFoundError as error:
    print(error)
"""
    assert "khi-index[ray]" in run_python("-c", script)
