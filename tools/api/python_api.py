"""The facts of the Python package's public names, from its sources and stubs. Nothing is imported."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe
from facts import requirement

MODULES = ["khi", "khi.langchain", "khi.ray"]
# Only `khi.ray.open` and the compiled half call these, with arguments that are no part of the API.
PRIVATE_CONSTRUCTORS = {"khi.Hits.__new__", "khi.ray.ClusterIndex.__init__"}
PRIVATE_BASES = {"UpdateOptions"}
# How a class stores and pickles itself.
PLUMBING = {"__slots__", "__reduce__"}
Kind = griffe.ParameterKind


def facts(folder: Path) -> list[str]:
    """Of the package in `folder`/khi."""
    loader = griffe.GriffeLoader(search_paths=[folder], allow_inspection=False)
    loader.load("khi", try_relative_path=False)
    found: list[str] = []
    for module in (loader.modules_collection[name] for name in MODULES):
        for name in module.exports:
            found += _facts(f"{module.path}.{name}", module[name])
    return found


def _facts(name: str, item: Any) -> Iterator[str]:
    if item.is_class:
        bases = sorted(
            base for base in _bases(item) if not base.startswith("_") and base not in PRIVATE_BASES
        )
        yield from (f"{name}: derives from {base}" for base in bases)
        yield f"{name}: is a class"
        for member_name, member in item.all_members.items():
            is_private = member_name.startswith("_") and not member_name.endswith("__")
            if (
                not is_private
                and member_name not in PLUMBING
                and f"{name}.{member_name}" not in PRIVATE_CONSTRUCTORS
            ):
                yield from _facts(f"{name}.{member_name}", member)
        for overloaded_name, overloads in item.overloads.items():
            for overload in overloads:
                yield from _facts(f"{name}.{overloaded_name}", overload)
    elif item.is_function:
        yield f"{name}: returns {item.returns}"
        for position, parameter in enumerate(item.parameters):
            yield from _parameter_facts(name, position, parameter)
    elif item.parent.is_class and "TypedDict" in _bases(item.parent):
        yield from (
            f"{name}: accepts {kind}" for kind in _union_members(item.annotation, item.modules_collection)
        )
    else:
        yield f"{name}: is of type {item.annotation}"


def _bases(item: Any) -> set[str]:
    return {str(base) for each in [item, *item.mro()] for base in each.bases}


def _parameter_facts(function: str, position: int, parameter: Any) -> Iterator[str]:
    if parameter.name in ("self", "cls"):
        return
    # The name of a parameter that no keyword can reach is free to change.
    name = {
        Kind.positional_only: f"argument {position}",
        Kind.var_positional: "*arguments",
        Kind.var_keyword: "**keywords",
    }.get(parameter.kind, parameter.name)
    if parameter.kind == Kind.positional_or_keyword:
        yield f"{function}: {name} is argument {position}"
    for kind in _union_members(parameter.annotation, parameter.function.modules_collection):
        yield f"{function}: {name} accepts {kind}"
    if parameter.required:
        yield requirement(function, [name])
    elif not name.startswith("*"):
        yield f"{function}: {name} defaults to {parameter.default}"


def _union_members(annotation: Any, modules: Any) -> list[str]:
    """The types and literals that an annotation allows, so that allowing more only adds facts."""
    if isinstance(annotation, griffe.ExprBinOp):
        return _union_members(annotation.left, modules) + _union_members(annotation.right, modules)
    if isinstance(annotation, griffe.ExprSubscript) and str(annotation.left) == "Literal":
        return [str(value) for value in getattr(annotation.slice, "elements", [annotation.slice])]
    is_name = isinstance(annotation, griffe.ExprName | griffe.ExprAttribute)
    if is_name and annotation.canonical_path.startswith("khi."):
        named = modules[annotation.canonical_path]
        if named.is_attribute:  # An alias of a type.
            return _union_members(named.value, modules)
    return [str(annotation)]
