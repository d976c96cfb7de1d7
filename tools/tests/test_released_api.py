"""Programs written against the last release still work, and each guard of that promise can fail."""

import os
import shutil
from pathlib import Path

import c_api
import command_api
import facts
import pytest
import python_api
import rust_api

ROOT = Path(__file__).resolve().parents[2]
HELP = command_api.help_from(Path(os.environ.get("KHI_BIN", ROOT / "target/debug")))


def released(name):
    return (ROOT / "tools/api/released" / name).read_text()


def replaced(text, old, new):
    assert old in text
    return text.replace(old, new)


def test_the_rust_api_is_kept():
    errors = rust_api.compile_errors(ROOT, released("rust.rs"))
    assert not errors, errors


def test_the_python_api_is_kept():
    assert facts.breaks(released("python.txt").splitlines(), python_api.facts(ROOT / "python")) == []


def test_the_commands_keep_their_arguments():
    assert facts.breaks(released("commands.txt").splitlines(), command_api.facts(HELP)) == []


def test_the_c_interface_is_kept():
    assert facts.breaks(released("c.txt").splitlines(), c_api.facts((ROOT / "c/khi.h").read_text())) == []


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("size_t k)", "int k)", "khi_options_set_k"),
        ("KHI_BOOL = 4", "KHI_BOOL = 40", "KHI_BOOL"),
        ("KHI_OPEN_VERIFY 1", "KHI_OPEN_VERIFY 8", "KHI_OPEN_VERIFY"),
        ("  khi_text text;", "  khi_text text;\n  int more;", "khi_value"),
        ("size_t k);", "size_t wanted);\nvoid khi_more(void);", None),
    ],
)
def test_only_a_c_change_that_breaks_callers_fails(old, new, expected):
    header = replaced((ROOT / "c/khi.h").read_text(), old, new)
    found = "\n".join(facts.breaks(released("c.txt").splitlines(), c_api.facts(header)))
    assert expected in found if expected else not found


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("khi::Index::len(it)", "khi::Index::size(it)", "`size`"),
        ("const _: u64 = khi::limits::ROWS", "const _: u32 = khi::limits::ROWS", "mismatched types"),
        (" | khi::TimeUnit::Nanosecond { .. }", "", "Nanosecond"),
        ("(it: khi::Index) -> impl std::clone::Clone", "(it: khi::Index) -> impl Copy", "Copy"),
        ("#![allow(warnings)]", "use khi::internals;", "internals"),
    ],
)
def test_a_rust_release_that_had_more_than_the_library_fails(old, new, error):
    assert error in rust_api.compile_errors(ROOT, replaced(released("rust.rs"), old, new))


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("__init__.py", '    "compact",\n', "", "khi.compact: returns Commit"),
        ("_options.py", "    seed: int", "    random_seed: int", "khi.BuildOptions.seed"),
        (
            "_errors.py",
            "InputError(Error, ValueError)",
            "InputError(Error)",
            "FilterError: derives from ValueError",
        ),
        ("_native.pyi", "k: int = 10", "k: int = 20", "khi.Index.search: k defaults to 10"),
        ("_native.pyi", '"scan", ', "", "khi.Index.search: plan accepts 'scan'"),
        (
            "_native.pyi",
            "def get(self, id: _Id",
            "def get(self, id: _Id, more: int",
            "Index.get: requires more",
        ),
        ("_native.pyi", "def count(self, where", "def count(self, *, where", "count: where is argument 1"),
        ("ray/_search.py", "def refresh(", "def reload(", "khi.ray.ClusterIndex.refresh"),
        ("_native.pyi", '"scan", ', '"scan", "guess", ', None),
        ("_native.pyi", "def get(self, id: _Id", "def get(self, id: _Id | bytes = 0, more: int = 0", None),
    ],
)
def test_only_a_python_change_that_breaks_callers_fails(tmp_path, file, old, new, expected):
    package = shutil.copytree(ROOT / "python/khi", tmp_path / "khi", ignore=shutil.ignore_patterns("*.so"))
    (package / file).write_text(replaced((package / file).read_text(), old, new))
    found = "\n".join(facts.breaks(released("python.txt").splitlines(), python_api.facts(tmp_path)))
    assert expected in found if expected else not found


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("--explain", "--why", "khi search: --explain takes no value"),
        ("--explain ", "--explain <HOW> ", "khi search: --explain takes no value"),
        (" 10]", " 20]", "khi search: -k defaults to 10"),
        ("jsonl,", "", "khi search: --format accepts jsonl"),
        ("[OPTIONS]", "[OPTIONS] --ef <N>", "khi search: requires --ef"),
        ("|--like <ID>", "", "khi search: requires --query"),
        ("|--like <ID>", "|--like <ID>|--text <TEXT>", None),
        ("Options:\n", "Options:\n      --new <N>  Is new\n", None),
    ],
)
def test_only_a_change_of_flags_that_breaks_callers_fails(old, new, expected):
    def changed_help(words):
        return replaced(HELP(words), old, new) if words == ["khi", "search"] else HELP(words)

    found = "\n".join(facts.breaks(released("commands.txt").splitlines(), command_api.facts(changed_help)))
    assert expected in found if expected else not found
