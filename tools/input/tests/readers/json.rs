//! JSON's own types, its faults, and queries in it.

use std::io::Cursor;

use khi_input::{Queries, Result};

use crate::support::*;

fn values(values: &[&str]) -> Read {
    let lines: String = values.iter().map(|value| format!("{{\"x\": {value}}}\n")).collect();
    read_table("t.jsonl", lines, values.len(), &plain()).unwrap()
}

fn queries(json: &'static str) -> Result<Vec<Vec<f32>>> {
    Queries::from_reader("a pipe", Cursor::new(json), &plain())?.collect()
}

#[test]
fn values_keep_their_json_types() {
    assert_eq!(values(&["9007199254740993", "null", "7"]).column("x"), "int64: 9007199254740993 null 7");
    assert_eq!(values(&["1", "\"007\""]).column("x"), "text: '1' '007'");
    assert_eq!(values(&["\"2024-03-01\""]).column("x"), "date: 2024-03-01");
    for code in ["10-11-12", "13/03/2024", "2024/03/01", "1 Mar 2024"] {
        assert_eq!(values(&[&format!("{code:?}")]).column("x"), format!("text: '{code}'"));
    }
    assert_eq!(values(&["1", "1.234", "NaN", "-Infinity"]).column("x"), "float64: 1.0 1.234 null -inf");
    assert_eq!(
        values(&[r#""NA""#, r#""""#, r#"" NaN]\\\" ""#, "null"]).column("x"),
        r#"text: 'NA' '' ' NaN]\" ' null"#
    );
    assert_eq!(values(&["\"true\"", "\"false\""]).column("x"), "text: 'true' 'false'");
    let quoted = values(&["\"12\"", "\"13\""]);
    assert_eq!(quoted.column("x"), "text: '12' '13'");
    quoted.assert_quiet();
    values(&["1", "{\"a\": [1]}"]).assert_notice(&["\"x\"", "left out", "nested"]);
}

#[test]
fn a_key_may_first_appear_in_any_row() {
    let read = read_table("t.jsonl", "{\"a\": 1}\n{}\n{\"b\": true, \"a\": 2}", 3, &plain()).unwrap();
    assert_eq!((&*read.column("a"), &*read.column("b")), ("int64: 1 null 2", "bool: null null true"));
}

#[test]
fn a_value_may_straddle_two_chunks() {
    let row = r#"{"x": -1.5e+2, "y": NaN, "z": "\u00e9\\", "w": [true, -Infinity]}"#;
    for padding in (1 << 16) - row.len() - 12..1 << 16 {
        let text = format!("[{{\"z\": \"{}\"}},{row}]", "a".repeat(padding));
        let read = read_table("t.json", text, 2, &with(|options| options.columns = names(&["x", "y", "z"])));
        assert_eq!(read.unwrap().rows[1], ["'é\\'", "-150.0", "null"], "after {padding} bytes");
    }
}

#[test]
fn an_object_of_vectors_has_the_ids_as_its_keys() {
    let by_id = "{\"a\": [0.5, 1],\n \"v\": [1, 0.5], \"007\": [2, 2.5]}";
    let store = format!(r#"{{"embedding_dict": {by_id}, "text_id_to_ref_doc_id": {{"a": "x"}}}}"#);
    for json in [by_id, &store] {
        let read = read_file("t.json", json, &plain()).unwrap();
        assert_eq!((read.schema.id_column(), &*read.column("id")), (Some(0), "text: 'a' 'v' '007'"));
        assert_eq!(read.vectors, [[0.5, 1.0], [1.0, 0.5], [2.0, 2.5]]);
    }
    let many: Vec<_> = (0..5_000).map(|row| format!("\"k{row}\": [{row}, 0.5]")).collect();
    let read = read_file("t.json", format!("{{{}}}", many.join(",")), &plain()).unwrap();
    assert_eq!((&*read.rows[4_999][0], read.vectors[4_999][0]), ("'k4999'", 4_999.0));
    assert_refused(
        read_file("t.json", by_id.replace("2.5", "2.5, 3"), &plain()),
        &["line 2", "3 dimensions"],
    );
    assert_eq!(read_file("t.json", r#"{"embedding": [0.5, 1]}"#, &plain()).unwrap().names(), [""; 0]);
}

#[test]
fn a_fault_is_named_by_its_line() {
    let faults = [
        ("{\"a\": 1,}", "not valid JSON"),
        ("{\"a\": 1", "never closed"),
        ("{\"a\": \"x}\n{}", "not valid JSON"),
        ("{\"a\": 1, \"a\": 2}", "twice"),
        ("17", "object or array"),
        ("[{}", "never closed"),
    ];
    for (line, cause) in faults {
        assert_refused(
            read_table("t.jsonl", format!("{{}}\r\n{line}"), 2, &plain()),
            &["t.jsonl", "line 2", cause],
        );
    }
    assert_refused(read_table("t.jsonl", "{}\n\n{}\n", 3, &plain()), &["line 2", "--blank-lines null"]);
    assert_refused(
        read_table("t.json", format!("{{\"a\":{}", "[".repeat(100_000)), 1, &plain()),
        &["line 1"],
    );
}

#[test]
fn queries_come_in_any_shape_of_json() {
    assert_eq!(queries(" [1, 2.5]\n").unwrap(), [[1.0, 2.5]]);
    for json in [
        "[[1,2],\n[3,4]]",
        "[1,2]\n\n[3,4]",
        r#"{"q": "a", "v": [1,2]} {"v": [3,4]}"#,
        r#"[{"v": [1,2]}, {"v": [3,4]}]"#,
    ] {
        assert_eq!(queries(json).unwrap(), [[1.0, 2.0], [3.0, 4.0]], "{json}");
    }
    assert!(queries("").unwrap().is_empty() && queries("[]").unwrap().is_empty());
    assert_refused(queries("[1,2]\n[3]"), &["line 2", "1 dimension"]);
    assert_refused(queries("[1, null]"), &["line 1", "component 1"]);
    assert_refused(queries(r#"{"a": [1], "b": [2]}"#), &["exactly one"]);
}
