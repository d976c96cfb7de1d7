"""Lists, patterns and the operators of dicts: seeded random filters against SQLite, and what is refused."""

import json
import random
import sqlite3
import types

import numpy as np
import pytest

import khi

ROWS = 5_000
LETTERS = "aabAB%_!'éÉσΣ🦀"


def word(rng, longest=5):
    return "".join(rng.choices(LETTERS, k=rng.randrange(longest + 1)))


def skewed(rng):
    return rng.randrange(2 ** rng.randrange(11))


def tag(rng):
    return f"t'{skewed(rng)}"


def record(rng):
    def or_null(value):
        return None if rng.random() < 0.15 else value

    return {
        "title": or_null(word(rng, 7)),
        "tags": or_null([or_null(tag(rng)) for _ in range(rng.randrange(5))]),
        "meta": or_null(
            {
                "year": or_null(rng.randrange(20)),
                "readers": or_null([skewed(rng) - 3 for _ in range(rng.randrange(4))]),
            }
        ),
    }


def literal(value):
    return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else str(value)


def contains(rng):
    """Each kind of condition is made as khi's text, as a dict, and as SQLite's text."""
    name, draw = rng.choice([("tags", tag), ("meta.readers", lambda rng: skewed(rng) - 3)])
    form = rng.choice(["", "any", "all"])
    items = [draw(rng) for _ in range(rng.randrange(4) if form else 1)]
    listed = ", ".join(map(literal, items))
    held = f'(select count(distinct value) from json_each("{name}") where value in ({listed}))'
    sql = f'case when "{name}" is not null then {held} >= {len(set(items)) if form == "all" else 1} end'
    if form == "any":
        as_dict = {name: {"$contains_any": items}}
    elif items:
        as_dict = {name: {"$contains": items if form else items[0]}}
    else:
        as_dict = {name: {"$not": {"$contains_any": []}}}
    return f"{name} contains {form} ({listed})" if form else f"{name} contains {listed}", as_dict, sql


def like(rng):
    operator, escape = rng.choice(["like", "ilike"]), rng.random() < 0.3
    parts = rng.choices(["%", "%", "%", "_", *"abAéΣ'🦀", *(["!%", "!_", "!!"] if escape else "!")], k=5)
    pattern = "".join(parts[: rng.randrange(6)]) + rng.choice(["", "%"])
    clause = " escape '!'" if escape else ""
    as_dict = {"title": {f"${operator}": pattern} | ({"$escape": "!"} if escape else {})}
    sides = ("folded", literal(fold(pattern))) if operator == "ilike" else ("title", literal(pattern))
    return f"title {operator} {literal(pattern)}{clause}", as_dict, " like ".join(sides) + clause


def fold(text):
    return text and "".join(letter.lower() for letter in text)


def comparison(rng):
    signs = {"$eq": "=", "$ne": "!=", "$gt": ">", "$gte": ">=", "$lt": "<", "$lte": "<="}
    operator, value = rng.choice([*signs, "$in", "$nin"]), rng.randrange(20)
    if operator in signs:
        test = f"{signs[operator]} {value}"
    else:
        value = rng.sample(range(20), rng.randrange(4))
        test = f"{'in' if operator == '$in' else 'not in'} ({', '.join(map(str, value))})"
    as_dict = rng.choice([{"meta.year": {operator: value}}, {"meta": {"year": {operator: value}}}])
    return f"meta.year {test}", as_dict, f'"meta.year" {test}'


def is_null(rng):
    name = rng.choice(["tags", "title", "meta.readers"])
    return f"{name} is null", {name: {"$eq": None}}, f'"{name}" is null'


def condition(rng, depth):
    if depth == 0 or rng.random() < 0.25:
        return rng.choice([contains, contains, like, like, comparison, is_null])(rng)
    if rng.random() < 0.35:
        text, as_dict, sql = condition(rng, depth - 1)
        return f"not ({text})", {"$not": as_dict}, f"not ({sql})"
    join = rng.choice(["and", "or"])
    texts, dicts, sqls = zip(*(condition(rng, depth - 1) for _ in range(rng.randrange(2, 4))), strict=True)
    return f"({f' {join} '.join(texts)})", {f"${join}": list(dicts)}, f"({f' {join} '.join(sqls)})"


@pytest.fixture(scope="module")
def records():
    rng = random.Random(1)
    return [record(rng) for _ in range(ROWS)]


@pytest.fixture(scope="module")
def vectors():
    return np.random.default_rng(1).random((ROWS, 2), np.float32)


@pytest.fixture(scope="module")
def tagged(records, vectors, tmp_path_factory):
    return khi.build(tmp_path_factory.mktemp("filters") / "tagged.khi", vectors, records)


@pytest.fixture(scope="module")
def database(records):
    def row(at, record):
        meta, title = record["meta"] or {}, record["title"]
        tags, readers = (
            None if items is None else json.dumps(items) for items in [record["tags"], meta.get("readers")]
        )
        return at, title, fold(title), tags, meta.get("year"), readers

    connection = sqlite3.connect(":memory:")
    connection.execute("pragma case_sensitive_like = true")
    connection.execute('create table t (at, title, folded, tags, "meta.year", "meta.readers")')
    connection.executemany(
        "insert into t values (?, ?, ?, ?, ?, ?)", [row(*pair) for pair in enumerate(records)]
    )
    yield connection
    connection.close()


def test_random_filters_agree_with_sqlite(tagged, records, vectors, database, tmp_path):
    for part in [slice(0, 4_000), slice(4_000, ROWS)]:
        khi.add(tmp_path / "parts", vectors[part], records[part])
    rng, sizes = random.Random(2), set()
    for _ in range(400):
        text, as_dict, sql = condition(rng, rng.randrange(4))
        expected = [at for (at,) in database.execute(f"select at from t where {sql} order by at")]
        for index, where in [(tagged, text), (khi.open(tmp_path / "parts"), as_dict)]:
            assert sorted(index.search([0, 0], ROWS, where=where, plan="exact").ids.tolist()) == expected, (
                where
            )
        sizes.add(len(expected))
    assert len(sizes) > 150


def test_the_new_words_stay_free_as_names(path):
    names = ["like", "ilike", "contains", "any", "all", "escape"]
    index = khi.build(path, [[0.0], [1.0]], {name: ["a", "b"] for name in [*names, "$or"]})
    assert index.count(" and ".join(f"{name} = 'a'" for name in names)) == 1
    assert index.count("like like 'a' escape '!' or escape not ilike 'B'") == 1
    assert index.count({"$or": ["a", "c"]}) == index.count({"any": types.MappingProxyType({"a": 1})}) == 1


def test_values_in_a_dict_never_pass_through_filter_text(tagged):
    for value in ["' or true or title = '", '"); --']:
        tests = [{"title": {"$eq": value}}, {"title": {"$like": value}}, {"tags": {"$contains": value}}]
        assert tagged.count({"$or": tests}) == 0


def holding_itself(key):
    endless = {}
    endless[key] = endless
    return endless


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("tags = 'a'", "test it with `contains`"),
        ({"tags": "a"}, "test it with `contains`"),
        ("title contains 'a'", "`like '%word%'`"),
        ("tags contains 1", "text in quotes"),
        ("tags contains ('a')", "`any` or `all`"),
        ("meta.year like '2%'", "a pattern is for text"),
        ("title like 'a!' escape '!'", "ends in its escape"),
        ("title like 'a' escape '!!'", "one character"),
        ({"title": {"$like": "a" * 1_025}}, "limit of 1024 characters"),
        ({"title": {"$regex": "a"}}, '"title": "\\$regex" is no operator'),
        ({"title": {}}, "the dict is empty"),
        ({"title": {"$in": "ab"}}, "takes a list"),
        ({"title": {"$gt": None}}, "not None"),
        ({"title": {"$escape": "!"}}, "goes with"),
        ({"meta": {"yaer": 1}}, 'did you mean "meta.year"'),
        ({"$nor": []}, "no column"),
        ({"$or": {"title": "a"}}, "a list of dicts"),
        ({"$and": ["true"]}, "a list of dicts"),
        (holding_itself("$not"), "deeper than the limit"),
        (holding_itself("meta"), "deeper than the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_filter_is_refused_with_its_cause(tagged, where, message):
    with pytest.raises(khi.FilterError, match=message):
        tagged.count(where)
