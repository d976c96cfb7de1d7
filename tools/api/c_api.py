"""The C interface as facts, read from its header."""

import re
from typing import NamedTuple


class Function(NamedTuple):
    result: str
    name: str
    parameters: list[tuple[str, str]]
    """The type and the name of each."""


def _code(header: str) -> str:
    return re.sub(r"//.*", "", header)


def _declaration(text: str) -> tuple[str, str]:
    kind, name = re.split(r"\b(?=\w+$)", " ".join(text.split()))
    return kind.strip(), name


def functions(header: str) -> list[Function]:
    found = re.findall(r"^(\w[\w *]*)\(([^)]*)\);", _code(header), re.MULTILINE)
    return [
        Function(*_declaration(head), [_declaration(each) for each in listed.split(",") if each != "void"])
        for head, listed in found
    ]


def facts(header: str) -> list[str]:
    """What a compiled program relies on: signatures, constants, and the whole layout of each struct."""
    lines = [
        f"{name}: is {result} ({', '.join(kind for kind, _ in parameters)})"
        for result, name, parameters in functions(header)
    ]
    constants = re.findall(r"\b(KHI_\w+)(?: =)? (\d+)", _code(header))
    structs = re.findall(r"typedef struct \{(.*?)\} (\w+);", _code(header), re.DOTALL)
    lines += [f"{name}: is {value}" for name, value in constants]
    lines += [f"{name}: has {' '.join(fields.split())}" for fields, name in structs]
    return sorted(lines)
