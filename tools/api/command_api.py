"""The facts of the commands' arguments, from their `--help`."""

import re
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

from facts import requirement

COMMANDS = ["khi", "khi-inspect"]

Help = Callable[[list[str]], str]


def help_from(folder: Path) -> Help:
    """What the commands in `folder` print for `-h`, given the words before it."""
    return lambda words: subprocess.check_output([folder / words[0], *words[1:], "-h"], text=True)


def facts(help_of: Help) -> list[str]:
    return [fact for command in COMMANDS for fact in _command_facts([command], help_of)]


def _command_facts(words: list[str], help_of: Help) -> Iterator[str]:
    command, text = " ".join(words), help_of(words)
    yield f"{command}: exists"
    usage = text.partition(f"Usage: {command}")[2].partition("\n")[0]
    yield from (requirement(command, alternatives) for alternatives in _required(usage))
    for number, entry in enumerate(_entries(text, "Arguments"), 1):
        yield f"{command}: has argument {number}"
        yield from _value_facts(f"{command}: argument {number}", entry)
    for entry in _entries(text, r"(?!Arguments|Commands|Example).*"):
        spelling = entry.partition("  ")[0]
        for flag in re.findall(r"(?<!\S)-[\w-]+", spelling):
            yield f"{command}: {flag} takes {'a' if '<' in spelling else 'no'} value"
            yield from _value_facts(f"{command}: {flag}", entry)
    for entry in _entries(text, "Commands"):
        if (name := entry.split()[0]) != "help":
            yield from _command_facts([*words, name], help_of)


def _entries(text: str, heading: str) -> list[str]:
    """The entries under the headings that match, each joined into one line."""
    sections = re.findall(rf"^(?:{heading}):\n((?:  .*\n)+)", text, re.MULTILINE)
    # An entry is indented by two spaces, or by six if it has no short flag. Its further lines lie deeper.
    return [line.strip() for line in re.sub(r"\n {7,}", " ", "".join(sections)).splitlines()]


def _required(usage: str) -> Iterator[list[str]]:
    """From a line like `--output <OUT> <--query <FILE>|--like <ID>> <INDEX>`."""
    without_values = re.sub(r"(-[\w-]+) <[^<>]*>", r"\1", usage)
    arguments = 0
    for word in without_values.split():
        if word.startswith(("-", "<-")):
            yield word.strip("<>").split("|")
        elif word.startswith("<"):
            arguments += 1
            yield [f"argument {arguments}"]


def _value_facts(subject: str, entry: str) -> Iterator[str]:
    # A default of several words is a description, which may be reworded.
    for default in re.findall(r"\[default: (\S+)\]", entry):
        yield f"{subject} defaults to {default}"
    for values in re.findall(r"\[possible values: (.*?)\]", entry):
        yield from (f"{subject} accepts {value}" for value in values.split(", "))
