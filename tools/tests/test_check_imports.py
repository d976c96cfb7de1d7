"""tools/check-imports, on small crates that it must pass or fail."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[1] / "check-imports"
# `a` imports `b`, and `b::inner` imports `c`. Each test adds a line to one file.
CRATE = {
    "lib.rs": "mod a; mod b; mod c; pub use a::{A, make as renamed}; pub use a::deep::*;",
    "a.rs": "use crate::b::B; pub struct A(B); pub fn make() {} pub mod deep { pub struct Deep; }",
    "b/mod.rs": "mod inner; mod other; pub use inner::B; use other::Other; struct Shared;",
    "b/inner.rs": "use crate::c::C; pub struct B(C);",
    "b/other.rs": "use super::B; pub struct Other(B);",
    "c.rs": "pub struct C;",
}


def check(folder, file, line):
    (folder / "b").mkdir()
    for name, code in {**CRATE, file: f"{line}\n{CRATE[file]}"}.items():
        (folder / name).write_text(code)
    return subprocess.run([sys.executable, SCRIPT, "lib.rs"], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("file", "line", "circle"),
    [
        ("b/mod.rs", "use crate::a::A;", "a, b"),
        ("b/other.rs", "use crate::{c::C, a::{self}};", "a, b"),
        ("b/other.rs", "use crate::{A as Mine, c};", "a, b"),
        ("b/other.rs", "use super::super::renamed;", "a, b"),
        ("b/other.rs", "use crate::Deep;", "a, b"),
        ("b/other.rs", "use crate::*; fn f(_: A) {}", "a, b"),
        ("b/other.rs", """fn f() { let _ = ('"', "//", crate::a::make()); }""", "a, b"),
        ("b/other.rs", "#[cfg(test)] mod tests { fn f() {} } use crate::A;", "a, b"),
        ("b/inner.rs", "use super::Other;", "b::inner, b::other"),
        ("c.rs", "fn f<'a>(_: &'a crate::A) -> &'a str { todo!() }", "a, b, c"),
    ],
)
def test_a_circle_fails_and_is_located(tmp_path, file, line, circle):
    done = check(tmp_path, file, line)
    assert done.returncode == 1
    assert f"import each other: {circle}\n" in done.stderr
    assert f" at {file}:1" in done.stderr


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("a.rs", "use crate::c::C;"),
        ("b/inner.rs", "use super::Shared;"),
        ("b/inner.rs", "use std::{a::A, other::Other};"),
        ("c.rs", '/// Not [`crate::A`].\nconst TEXT: &str = r#"" crate::A"#;'),
        ("c.rs", "#[cfg(test)] mod tests { use crate::A; }"),
        ("c.rs", "#[cfg(test)] mod tests;"),
        ("c.rs", '#[path = "../elsewhere.rs"] mod borrowed;'),
    ],
)
def test_imports_that_go_one_way_pass(tmp_path, file, line):
    done = check(tmp_path, file, line)
    assert (done.returncode, done.stderr) == (0, "")
