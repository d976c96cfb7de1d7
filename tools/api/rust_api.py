"""The library's public API as a Rust program, which compiles only while all of that API is there.

Writing the program takes rustdoc's JSON, whose format is unstable. Checking it takes only stable Rust.
"""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

CARGO_ARGUMENTS = ["--locked", "--quiet", "--package", "khi-index", "--lib"]
HEADER = """\
//! Every public item of the last release, used as its signature allows. Written by `tools/api/record`.

#![allow(warnings)]
"""
# Rustdoc lists these, but stable Rust cannot name them.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "UnsafeUnpin"}


def compile_errors(root: Path, program: str) -> str:
    """What the compiler says against `program`, given the library in `root` without any feature."""
    command = ["cargo", "check", *CARGO_ARGUMENTS, "--message-format", "json-render-diagnostics"]
    messages = map(json.loads, subprocess.check_output(command, cwd=root, text=True).splitlines())
    library = next(
        Path(each["filenames"][0]) for each in messages if each.get("target", {}).get("name") == "khi"
    )
    with tempfile.TemporaryDirectory() as folder:
        command = ["rustc", "-", "--edition=2024", "--crate-type=lib", "--emit=metadata", "--out-dir", folder]
        command += ["--extern", f"khi={library}", "-L", str(library.parent)]
        done = subprocess.run(command, cwd=root, input=program, capture_output=True, text=True)
    return done.stderr if done.returncode else ""


def rustdoc_json(root: Path) -> Any:
    with tempfile.TemporaryDirectory() as target:
        command = ["cargo", "rustdoc", *CARGO_ARGUMENTS, "--target-dir", target]
        command += ["--", "-Zunstable-options", "--output-format=json"]
        subprocess.run(command, cwd=root, env={**os.environ, "RUSTC_BOOTSTRAP": "1"}, check=True)
        return json.loads((Path(target) / "doc/khi.json").read_text())


def program(crate: Any) -> str:
    return "\n".join([HEADER, *_Writer(crate).lines(), ""])


def _variant(choice: Any) -> tuple[str, Any]:
    """The name and the content of one of the JSON's enums."""
    return (choice, None) if isinstance(choice, str) else next(iter(choice.items()))


def _lifetime(name: str) -> Any:
    """A lifetime parameter, as the JSON has them."""
    return {"name": name, "kind": {}}


class _Writer:
    def __init__(self, crate: Any) -> None:
        self.crate = crate
        self.public_paths = dict(self.exports("khi", self.item(crate["root"])))
        # What `Self` and a lifetime that is left out stand for in the signature being written.
        self.self_type, self.elided = "", "'_"

    def item(self, number: int) -> Any:
        return self.crate["index"][str(number)]

    def exports(self, path: str, module: Any) -> Iterator[tuple[int, str]]:
        for item in map(self.item, module["inner"]["module"]["items"]):
            use = item["inner"].get("use")
            name, item = (use["name"], self.item(use["id"])) if use else (item["name"], item)
            if "module" in item["inner"]:
                yield from self.exports(f"{path}::{name}", item)
            else:
                yield item["id"], f"{path}::{name}"

    def lines(self) -> Iterator[str]:
        for number, path in sorted(self.public_paths.items(), key=lambda pair: pair[1]):
            item = self.item(number)
            match _variant(item["inner"]):
                case "constant", constant:
                    yield f"const _: {self.type(constant['type'])} = {path};"
                case "function", _:
                    yield self.function(path, item, [])
                case "type_alias", alias:
                    names = ", ".join(each["name"] for each in alias["generics"]["params"])
                    meaning = self.type(alias["type"])
                    yield f"fn {item['name']}<{names}>(it: {path}<{names}>) -> {meaning} {{ it }}"
                case "struct" | "enum", _:
                    yield f"mod {item['name']} {{"
                    yield from (f"    {line}" for line in self.type_lines(path, item))
                    yield "}"
                case kind, _:
                    raise NotImplementedError(f"{path} is a {kind}")

    def type_lines(self, path: str, item: Any) -> Iterator[str]:
        kind, inner = _variant(item["inner"])
        parameters = inner["generics"]["params"]
        whole, generics = (
            f"{path}<{', '.join(each['name'] for each in parameters)}>",
            self.generics(parameters),
        )
        self.self_type = whole = whole.removesuffix("<>")
        is_open = "non_exhaustive" in item["attrs"]
        if kind == "enum":
            patterns = []
            for variant in map(self.item, inner["variants"]):
                shape, fields = _variant(variant["inner"]["variant"]["kind"])
                name, types = f"{path}::{variant['name']}", [self.field_type(each) for each in fields or []]
                made = {"plain": whole, "tuple": f"fn({', '.join(types)}) -> {whole}"}[shape]
                yield f"fn variant_{variant['name']}{generics}() -> {made} {{ {name} }}"
                patterns.append(f"{name} {{ .. }}")
            if not is_open:
                yield f"fn exhaustive{generics}(it: {whole}) {{ let ({' | '.join(patterns)}) = it; }}"
        elif plain := inner["kind"].get("plain"):
            fields = {self.item(each)["name"]: self.field_type(each) for each in plain["fields"]}
            for name, field in fields.items():
                yield f"fn field_{name}{generics}(it: {whole}) -> {field} {{ it.{name} }}"
            if not is_open and not plain["has_stripped_fields"]:
                values = ", ".join(f"{name}: it.{name}" for name in fields)
                yield f"fn exhaustive{generics}(it: {whole}) -> {whole} {{ {path} {{ {values} }} }}"
        for number, each in enumerate(inner["impls"]):
            yield from self.impl_lines(path, number, self.item(each)["inner"]["impl"])

    def impl_lines(self, path: str, number: int, impl: Any) -> Iterator[str]:
        if impl["blanket_impl"] or impl["is_negative"]:
            return
        self.self_type, parameters = self.type(impl["for"]), impl["generics"]["params"]
        items, trait = [self.item(each) for each in impl["items"]], impl["trait"]
        if trait is None:
            yield from (self.function(f"{path}::{item['name']}", item, parameters) for item in items)
        elif trait["path"] not in UNSTABLE_TRAITS:
            # A return type cannot leave a lifetime out, as the trait in `impl From<&str>` does.
            self.elided = "'any"
            associated = {item["name"]: item["inner"].get("assoc_type") for item in items}
            types = [f"{name} = {self.type(each['type'])}" for name, each in associated.items() if each]
            bound, self.elided = self.path(trait, types), "'_"
            generics = self.generics([_lifetime("'any"), *parameters] if "'any" in bound else parameters)
            yield f"fn trait_{number}{generics}(it: {self.self_type}) -> impl {bound} {{ it }}"

    def function(self, path: str, item: Any, outer_parameters: list[Any]) -> str:
        function = item["inner"]["function"]
        inputs, output = function["sig"]["inputs"], function["sig"]["output"]
        parameters = [*outer_parameters, *function["generics"]["params"]]
        if function["generics"]["where_predicates"]:
            raise NotImplementedError(f"{path} has a where clause")
        names, types = [name.replace("self", "it") for name, _ in inputs], [self.type(t) for _, t in inputs]
        # The output of a method borrows from `&self`. A free function has to say so.
        if names[:1] == ["it"] and types[0].startswith("&'_"):
            self.elided, types[0] = "'it", types[0].replace("'_", "'it", 1)
            parameters.insert(0, _lifetime("'it"))
        returned = f" -> {self.type(output)}" if output else ""
        self.elided = "'_"
        arguments = ", ".join(f"{name}: {kind}" for name, kind in zip(names, types, strict=True))
        start = f"{'const ' * function['header']['is_const']}fn {item['name']}{self.generics(parameters)}"
        return f"{start}({arguments}){returned} {{ {path}({', '.join(names)}) }}"

    def generics(self, parameters: list[Any]) -> str:
        spelled = []
        for each in parameters:
            if constant := each["kind"].get("const"):
                spelled.append(f"const {each['name']}: {self.type(constant['type'])}")
            elif (kind := each["kind"].get("type")) is None:
                spelled.append(each["name"])
            elif not kind["is_synthetic"]:
                spelled.append(f"{each['name']}: {self.bounds(kind['bounds'])}")
        return f"<{', '.join(spelled)}>" if spelled else ""

    def bounds(self, bounds: list[Any]) -> str:
        return " + ".join(map(self.bound, bounds))

    def bound(self, bound: Any) -> str:
        match _variant(bound):
            case "trait_bound", trait:
                return self.path(trait["trait"], [])
            case "outlives", name:
                return str(name)
            case "use", captured:
                return f"use<{', '.join(_variant(each)[1] for each in captured)}>"
        raise NotImplementedError(f"the bound {bound}")

    def field_type(self, number: int) -> str:
        return self.type(self.item(number)["inner"]["struct_field"])

    def lifetime(self, name: str | None) -> str:
        return self.elided if name is None or name == "'_" else name

    def type(self, kind: Any) -> str:
        match _variant(kind):
            case "generic", "Self":
                return self.self_type
            case "generic" | "primitive", name:
                return str(name)
            case "resolved_path", path:
                return self.path(path, [])
            case "borrowed_ref", to:
                return f"&{self.lifetime(to['lifetime'])} {'mut ' * to['is_mutable']}{self.type(to['type'])}"
            case "slice", item:
                return f"[{self.type(item)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {array['len']}]"
            case "tuple", items:
                return f"({''.join(f'{self.type(item)},' for item in items)})"
            case "impl_trait", bounds:
                return f"impl {self.bounds(bounds)}"
        raise NotImplementedError(f"the type {kind}")

    def path(self, path: Any, constraints: list[str]) -> str:
        name = self.public_paths.get(path["id"])
        if name is None:
            # Such as core::ops::control_flow::ControlFlow, whose inner module is private.
            _, module, *_, last = self.crate["paths"][str(path["id"])]["path"]
            name = f"std::{module}::{last}"
        arguments = path["args"] or {}
        if call := arguments.get("parenthesized"):
            output = self.type(call["output"]) if call["output"] else "()"
            return f"{name}({', '.join(map(self.type, call['inputs']))}) -> {output}"
        angled = arguments.get("angle_bracketed", {"args": [], "constraints": []})
        spelled = [
            *(
                self.type(each["type"]) if "type" in each else self.lifetime(each["lifetime"])
                for each in angled["args"]
            ),
            *(
                f"{each['name']} = {self.type(each['binding']['equality']['type'])}"
                for each in angled["constraints"]
            ),
            *constraints,
        ]
        return f"{name}<{', '.join(spelled)}>" if spelled else name
