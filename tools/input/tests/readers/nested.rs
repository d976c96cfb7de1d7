//! Lists, and objects as columns named by their path.

use std::sync::Arc;

use arrow_array::builder::{Int32Builder, ListBuilder, MapBuilder, StringBuilder, StringDictionaryBuilder};
use arrow_array::types::Int8Type;
use arrow_array::{ArrayRef, DictionaryArray, Int64Array, StructArray};
use khi::{ColumnType, Schema};
use khi_input::{Input, Options};

use crate::support::*;
use crate::writers::{ipc_file, ipc_stream, parquet};

const MAX_DEPTH: usize = 16;
const MAX_FIELDS: usize = 256;

fn json(lines: &[&str], options: &Options) -> Read {
    read_table("t.jsonl", lines.join("\n"), lines.len(), options).unwrap()
}

#[test]
fn json_arrays_of_texts_or_integers_are_lists() {
    let read = json(
        &[
            r#"{"tags": ["a", "\u00e9\"", null, ""], "n": [1, -9223372036854775808], "mixed": [1], "none": [], "f": [1]}"#,
            r#"{"tags": [], "n": null, "mixed": ["b", 2], "f": [0.5], "deep": [["a"]], "string": "[\"a\"]"}"#,
        ],
        &plain(),
    );
    assert_eq!(read.names(), ["tags", "n", "mixed", "none", "string"]);
    assert_eq!(read.column("tags"), "list[text]: ['a' 'é\"' null ''] []");
    assert_eq!(read.column("n"), "list[int64]: [1 -9223372036854775808] null");
    assert_eq!(read.column("mixed"), "list[text]: ['1'] ['b' '2']");
    assert_eq!(read.column("string"), "text: null '[\"a\"]'");
    read.assert_notice(&["\"none\"", "empty", "list[int]"]);
    read.assert_notice(&["\"f\"", "left out", "lists of numbers"]);
    read.assert_notice(&["\"deep\"", "left out", "nested"]);
}

#[test]
fn csv_cells_hold_json_arrays_and_on_request_those_of_python() {
    let csv =
        |cells: &str, options: &Options| read_table("t.csv", format!("x;n\n{cells};1\nNA;2\n"), 2, options);
    let arrays = r#""[""a"", ""b""]""#;
    let read = csv(arrays, &plain()).unwrap();
    assert_eq!(read.column("x"), "list[text]: ['a' 'b'] null");
    read.assert_quiet();
    assert_eq!(csv(arrays, &typed("x", "text")).unwrap().column("x"), r#"text: '["a", "b"]' 'NA'"#);

    let printed = r"['a', 'it\'s\xe9' 'c', None]";
    csv(printed, &plain()).unwrap().assert_notice(&["read as text", "line 2", "list[text]"]);
    let as_texts = typed("x", "list[text]");
    assert_eq!(csv(printed, &as_texts).unwrap().column("x"), "list[text]: ['a' 'it'sé' 'c' null] null");
    for cell in ["['a' ... 'b']", "['a]", "a", "[[1]]"] {
        assert_refused(csv(cell, &as_texts), &["line 2", "column \"x\"", "list"]);
    }
    assert_refused(csv("[1.5]", &typed("x", "list[int]")), &["line 2", "1.5"]);
    assert_refused(
        csv(&format!("[{}1]", "1,".repeat(65_536)), &plain()),
        &["line 2", "limit of 65536 items"],
    );
}

#[test]
fn the_vector_is_told_from_lists_of_integers() {
    let read = |row: &str, options: &Options| read_file("t.jsonl", format!("{row}\n{row}"), options);
    for row in [
        r#"{"x": [1, 2], "tags": ["a"]}"#,
        r#"{"embedding": [1, 2], "o": {"y": [0.5]}}"#,
        r#"{"x": ["1", "2"]}"#,
        r#"{"x": [1, 2.0], "readers": [7]}"#,
        r#"{"readers": [7], "embedding": [1, 2]}"#,
        r#"{"vector": {"dense": [1, 2]}}"#,
        r#"{"d0": 1, "d1": 2}"#,
    ] {
        assert_eq!(read(row, &plain()).unwrap().vectors[0], [1.0, 2.0], "{row}");
    }
    let both = r#"{"x": [1, 2], "readers": [7]}"#;
    assert_refused(read(both, &plain()), &["several columns", "--vector"]);
    for row in
        [r#"{"embedding_2d": [1, 2.5], "ada": [0.5]}"#, r#"{"pixels": [1, 2, 3], "o": {"box": [0.5, 1]}}"#]
    {
        assert_refused(read(row, &plain()), &["several columns"]);
    }
    let existing =
        with(|options| options.existing = Some(Schema::new(2).with_column("readers", ColumnType::IntList)));
    for options in [vector("x"), typed("readers", "list[int]"), existing] {
        assert_eq!(read(both, &options).unwrap().column("readers"), "list[int64]: [7] [7]");
    }
}

#[test]
fn the_fields_of_objects_are_columns_named_by_their_path() {
    let lines = [
        r#"{"meta": {"year": 2020, "by": {"name": "A\nB", "ids": [1]}, "day": "2024-03-01"}, "n": 1}"#,
        r#"{"meta": null}"#,
        r#"{"meta": {"by": {}, "year": -Infinity, "new": true}}"#,
    ];
    let read = json(&lines, &plain());
    read.assert_quiet();
    assert_eq!(read.names(), ["meta.year", "meta.by.name", "meta.by.ids", "meta.day", "meta.new", "n"]);
    assert_eq!(read.column("meta.year"), "float64: 2020.0 null -inf");
    assert_eq!(read.column("meta.by.name"), "text: 'A\nB' null null");
    assert_eq!(read.column("meta.by.ids"), "list[int64]: [1] null null");
    assert_eq!(read.column("meta.day"), "date: 2024-03-01 null null");

    let some = json(&lines, &with(|options| options.columns = names(&["meta.by", "meta.new"])));
    assert_eq!(some.names(), ["meta.by.name", "meta.by.ids", "meta.new"]);
    assert_eq!(json(&lines, &typed("meta", "text")).names(), ["meta", "n"]);
}

#[test]
fn a_column_whose_own_name_has_the_dot_wins() {
    let read = json(&[r#"{"a": {"b": 1, "c": 2}}"#, r#"{"a.b": "own"}"#], &plain());
    assert_eq!((&*read.column("a.b"), &*read.column("a.c")), ("text: null 'own'", "int64: 2 null"));
    read.assert_notice(&["\"a.b\"", "left out", "another column"]);
}

#[test]
fn objects_that_are_nested_too_deep_are_left_out() {
    let nest = |depth| format!("{}1{}", r#"{"a":"#.repeat(depth + 1), "}".repeat(depth + 1));
    assert_eq!(json(&[&nest(MAX_DEPTH)], &plain()).names(), [["a"; MAX_DEPTH + 1].join(".")]);
    for depth in [MAX_DEPTH + 1, 20_000] {
        let read = json(&[&nest(depth)], &plain());
        assert_eq!(read.names(), [""; 0]);
        read.assert_notice(&["left out", "deeper than the limit of 16"]);
    }
}

#[test]
fn an_object_with_ever_new_keys_is_left_out_in_one_file_or_across_several() {
    let lines: Vec<_> =
        (0..=MAX_FIELDS).map(|row| format!("{{\"o\": {{\"n\": 1, \"by\": {{\"k{row}\": 1}}}}}}\n")).collect();
    let folder = Folder::new();
    folder.write("parts/1.jsonl", lines[..200].concat());
    folder.write("parts/2.jsonl", lines[200..].concat());
    for table in [folder.write("t.jsonl", lines.concat()), Input::path(folder.path("parts"))] {
        let read = read(ones(lines.len()), Some(table), &plain()).unwrap();
        assert_eq!(read.names(), ["o.n"]);
        read.assert_notice(&["\"o.by\"", "left out", "limit of 256"]);
    }
    let existing =
        with(|options| options.existing = Some(Schema::new(1).with_column("o.by.k0", ColumnType::Int)));
    assert_refused(
        read_table("t.jsonl", lines.concat(), lines.len(), &existing),
        &["\"o.by.k0\"", "limit of 256"],
    );
}

#[test]
fn arrow_lists_and_structs_are_read_from_streams_and_files() {
    let mut tags = ListBuilder::new(StringDictionaryBuilder::<Int8Type>::new());
    tags.extend([Some(vec![Some("a"), None]), Some(vec![Some("lost")]), Some(vec![])]);
    let mut readers = ListBuilder::new(Int32Builder::new());
    readers.extend([None, Some(vec![Some(7), Some(-1)]), Some(vec![])]);
    let mut map = MapBuilder::new(None, StringBuilder::new(), Int32Builder::new());
    (0..3).for_each(|_| map.append(true).unwrap());
    let inner = StructArray::from(batch([(
        "kind",
        Arc::new(DictionaryArray::<Int8Type>::from_iter(["x", "y", "z"])),
    )]));
    let (fields, arrays, _) = StructArray::from(batch([
        ("map", Arc::new(map.finish()) as ArrayRef),
        ("year", Arc::new(Int64Array::from(vec![1, 2, 3]))),
        ("tags", Arc::new(tags.finish())),
        ("inner", Arc::new(inner)),
    ]))
    .into_parts();
    // Under the null, the fields still have values.
    let meta = StructArray::new(fields, arrays, Some(vec![true, false, true].into()));
    let table = batch([("meta", Arc::new(meta) as ArrayRef), ("readers", Arc::new(readers.finish()))]);

    let expected = read(ones(3), Some(stream(table.clone())), &plain()).unwrap();
    assert_eq!(expected.column("meta.year"), "int64: 1 null 3");
    assert_eq!(expected.column("meta.tags"), "list[text]: ['a' null] null []");
    assert_eq!(expected.column("meta.inner.kind"), "text: 'x' null 'z'");
    assert_eq!(expected.column("readers"), "list[int64]: null [7 -1] []");
    expected.assert_notice(&["\"meta.map\"", "left out"]);
    let halves = ipc_stream(&[table.slice(0, 1), table.slice(1, 2)]);
    for (name, content) in
        [("t.parquet", parquet(&table)), ("t.arrow", ipc_file(&table, None)), ("s.arrow", halves)]
    {
        read_table(name, content, 3, &plain()).unwrap().assert_same(&expected, name);
    }
    let as_texts = read(ones(3), Some(stream(table)), &typed("readers", "list[text]")).unwrap();
    assert_eq!(as_texts.column("readers"), "list[text]: null ['7' '-1'] []");
}
