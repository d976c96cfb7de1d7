"""The keyword arguments of opening and of a write."""

import os
from collections.abc import Iterable, Mapping
from typing import Literal, TypeAlias, TypedDict

StrPath: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Iterable[str]


class OpenOptions(TypedDict, total=False):
    """The keyword arguments of `open` that concern a URL. None stands for the default."""

    headers: Mapping[str, str] | None
    """Sent with every request."""
    s3: Mapping[str, str | None] | None
    """For the `AWS_` variables: access_key_id, secret_access_key, session_token, region, endpoint_url."""
    memory: int | str | None
    """The fetched blocks to keep in memory, in bytes or like "64MiB"; by default 512 MiB."""
    cache: StrPath | None
    """A folder that keeps them too, for later runs and other processes."""
    cache_size: int | str | None
    """The most that the folder may hold; by default 10 GiB."""
    timeout: float | None
    """The seconds for which a server may be silent; by default 15."""


class UpdateOptions(TypedDict, total=False):
    """The keyword arguments of `update`, which `build` and `add` take too. None stands for the default."""

    id: str | None
    """The column of unique ids; by default one called id or _id. With "", a row's id is its position."""
    columns: Names | None
    """The columns to store; by default every one that can be stored."""
    types: dict[str, str] | None
    """Types for some columns: "int", "float", "float32", "bool", "date", "timestamp", "text",
    "list[text]" or "list[int]"."""

    memory: int | str | None
    """The budget, in bytes or like "512MiB"; by default 2 GiB, or half the memory if that is less."""
    threads: int | None
    """By default one for each core."""
    temp_dir: StrPath | None
    """The folder for scratch files; by default that of the index."""

    date_order: Literal["dmy", "mdy", "ymd"] | None
    """How to read a date like 03/04/2024."""
    decimal: Literal["point", "comma"] | None
    """The decimal mark of a CSV file."""
    delimiter: str | None
    """The character between the cells of a CSV file."""
    encoding: str | None
    """The encoding of a text file, such as "windows-1252"."""
    header_line: int | None
    """The line of a CSV file that names the columns, from 1."""
    names: Names | None
    """The columns of a CSV file without a header. "*" takes the remaining cells as the vector."""
    dialect: Literal["csv", "plain", "postgres"] | None
    """Whether quotes enclose cells or are text, or the file is from PostgreSQL's COPY."""
    blank_lines: Literal["skip", "null"] | None
    """Whether a blank line of a text file is no row, or a row of nulls."""
    nulls: Names | None
    """The words that mean null in a text file; by default NA, NULL and their like."""


class BuildOptions(UpdateOptions, total=False):
    """The keyword arguments of `build` and `add`: the options of `khi build`. None stands for the default."""

    vector: str | None
    """The column or array that holds the vectors, or a pattern like "dim_*" for one column per component."""
    packed: str | None
    """The type of the components, where vectors are packed bytes: "f32", "f64", "f16", "bf16", "i8", "u8"."""
    split_on: Names | None
    """The columns that the tree partitions by; by default the numeric, date and time columns."""
    words: Names | None
    """The text columns whose words are indexed, for `text=` and `matches`."""
    language: str | None
    """The language in which they are stemmed, such as "english"; by default none."""
    metadata: dict[str, str] | None
    """Texts that describe the index, such as the name of its embedding model."""
    metric: Literal["l2", "cosine", "dot"] | None
    """How distance is measured; by default "l2"."""

    store: Literal["f32", "f16", "codes"] | None
    """The precision of the stored vectors; by default "f32", or in a collection that of its first batch."""
    degree: int | None
    """The most neighbours of a row in one graph."""
    ef_build: int | None
    """The beam size while rows are linked."""
    balance: float | None
    """The ratio of sizes at which a split is too uneven."""
    leaf_size: int | None
    """The most rows in a leaf of the tree."""
    seed: int | None
    """The seed of every random choice."""
    all_levels: bool | None
    """Store the graphs of every level of the tree, which makes a larger file."""
