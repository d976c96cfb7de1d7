"""What the manual and the Rust examples say is true."""

import os
import re
import subprocess
from pathlib import Path

import pytest
import tomllib

ROOT = Path(__file__).resolve().parents[2]
BINARIES = Path(os.environ.get("KHI_BIN", ROOT / "target/debug"))


@pytest.mark.parametrize("source", sorted(ROOT.glob("examples/*.rs")), ids=lambda source: source.stem)
def test_a_rust_example_prints_what_its_first_comment_shows(source):
    shown = source.read_text().split("//! ```")[1].removeprefix("text\n").replace("//! ", "")
    assert subprocess.check_output([BINARIES / "examples" / source.stem], text=True) == shown


def test_the_page_that_pypi_shows_has_no_relative_link():
    page = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["readme"]
    relative = re.findall(r"\]\((?!#|https://)(.*?)\)", (ROOT / page).read_text())
    assert relative == [], f"PyPI cannot follow these links of {page}: name the page, as in `docs/cli.md`"
