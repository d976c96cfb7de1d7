"""C and C++ programs against the installed library, found through pkg-config."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest
import tomllib

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]["version"]
STRICT = f"-g -O1 -Wall -Wextra -Wpedantic -Werror -I{HERE}"
SANITIZED = "-fsanitize=address,undefined -fno-sanitize-recover=all"
SHARED = "$(pkg-config --cflags --libs khi)"
PROGRAMS = ["searching", "reading", "refusing", "words"]


class Function(NamedTuple):
    result: str
    name: str
    parameters: list[tuple[str, str]]


def declared(text):
    """The type and the name."""
    return tuple(part.strip() for part in re.split(r"\b(?=\w+$)", text))


FUNCTIONS = [
    Function(*declared(head), [declared(each) for each in listed.split(",") if each != "void"])
    for head, listed in re.findall(r"^(\w[\w *]*)\(([^)]*)\);", (ROOT / "c/khi.h").read_text(), re.MULTILINE)
]


@pytest.fixture
def shell(prefix, folder):
    paths = {"PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig"), "LD_LIBRARY_PATH": str(prefix / "lib")}

    def run(script):
        environment = os.environ | paths | {"EXPECTED_VERSION": VERSION}
        return subprocess.check_output(["bash", "-euc", script], cwd=folder, env=environment, text=True)

    return run


@pytest.mark.parametrize("program", PROGRAMS)
def test_under_address_sanitizer(shell, program):
    shell(f"cc -std=c99 {STRICT} {SANITIZED} -pthread {HERE}/{program}.c {SHARED}; ./a.out")


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is not installed")
@pytest.mark.parametrize("program", PROGRAMS)
def test_under_valgrind_which_sees_into_the_library_too(shell, program):
    valgrind = "valgrind --quiet --error-exitcode=1 --leak-check=full --errors-for-leak-kinds=definite"
    shell(f"cc -std=c11 {STRICT} -pthread {HERE}/{program}.c {SHARED}; {valgrind} ./a.out")


def test_from_a_url(shell, folder, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "python/tests")
    import servers

    with servers.serving(folder) as server:
        server.fault = lambda exchange: exchange.asked.get("x-key") == "open sesame" or exchange.refuse(403)
        shell(f"cc -std=c99 {STRICT} {SANITIZED} {HERE}/remote.c {SHARED}; ./a.out {server.url('rows.khi')}")
    assert any((folder / "blocks").iterdir())


def test_from_cpp(shell):
    assert shell(f"c++ -std=c++17 {STRICT} {HERE}/from_cpp.cpp {SHARED}; ./a.out") == "b\n"


def test_a_null_in_any_place_is_refused_by_name(shell, folder):
    lines = [
        '#include "support.h"',
        "int main(void) {",
        'khi_index *index = open_index("rows.khi"); khi_options *options = new_options(index, "", 1);',
        "khi_hits *hits = search(index, 0, options); khi_filter *filter;",
        'OK(khi_filter_parse(index, "", &filter));',
        'khi_counts *counts; OK(khi_count_by(index, filter, "n", &counts));',
        "khi_value value = {.type = KHI_INT}; float floats[DIMENSIONS] = {0}; void *out = malloc(1024);",
    ]
    good = {"id": "&value", "query": "floats", "queries": "floats", "dimensions": "DIMENSIONS", "count": "1"}
    good |= {name: name for name in ("index", "options", "hits", "filter", "counts", "out")}
    for function in FUNCTIONS:
        for null in [name for kind, name in function.parameters if "*" in kind]:
            arguments = (
                "NULL" if name == null else good.get(name, '"n"' if "*" in kind else "0")
                for kind, name in function.parameters
            )
            call = f"{function.name}({', '.join(arguments)})"
            is_void = function.result == "void"
            lines.append(f"{call};" if is_void else f'FAILS({call}, KHI_ERROR_INPUT, "{null} is NULL");')
    assert sum("is NULL" in line for line in lines) > len(FUNCTIONS)
    (folder / "nulls.c").write_text("\n".join([*lines, "}"]))
    shell(f"cc {STRICT} nulls.c {SHARED}; ./a.out")


def test_the_library_exports_the_header_and_nothing_else(shell, prefix):
    exported = shell(f"nm --dynamic --defined-only --format=just-symbols {prefix}/lib/libkhi.so").split()
    assert sorted(exported) == sorted(function.name for function in FUNCTIONS)
    assert shell("pkg-config --modversion khi").strip() == VERSION


def test_it_pulls_in_neither_arrow_nor_python():
    tree = ["cargo", "tree", "--locked", "--package", "khi-c", "--edges", "normal", "--prefix", "none"]
    crates = subprocess.check_output(tree, cwd=ROOT, text=True)
    assert "khi-index" in crates and not re.search(r"^(arrow|parquet|pyo3|numpy|clap)", crates, re.MULTILINE)


def test_the_manual_shows_what_the_example_prints(shell, folder):
    page = (ROOT / "docs/c.md").read_text()
    shutil.copy(ROOT / "examples/search.c", folder)
    sessions = re.findall(r"```console\n(.*?)```", page, re.DOTALL)
    for session in sessions:
        for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
            command, _, expected = step.partition("\n")
            assert shell(command) == expected, command
    assert len(sessions) == 2 and "libkhi" not in shell("ldd search"), "the second links statically"

    example = {line.strip() for line in (folder / "search.c").read_text().splitlines()}
    excerpt = re.findall(r"```c\n(.*?)```", page, re.DOTALL)[0]
    assert {line.strip() for line in excerpt.splitlines()} <= example
    assert [function.name for function in FUNCTIONS if not mentions(page, function.name)] == []


def mentions(page, name):
    """In full, or as `_last_words` in a row of the table that begins with the first."""
    rows = [re.findall(r"`(\w+)`", line) for line in page.splitlines()]
    return any(
        name == word
        or (word.startswith("_") and name.endswith(word) and row[0].startswith(name[: -len(word)]))
        for row in rows
        for word in row
    )
