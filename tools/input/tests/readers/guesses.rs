//! Where a second reading is plausible, a notice names the option that chooses it.

use std::sync::Arc;

use arrow_array::{ArrayRef, BinaryArray, Int64Array, StringArray};
use khi_input::{Input, position_notice};

use crate::support::*;
use crate::writers::*;

fn cells(cells: &[&str]) -> Read {
    read_table("t.csv", format!("k,x\nk,{}\n", cells.join("\nk,")), cells.len(), &plain()).unwrap()
}

#[test]
fn a_column_called_id_is_said_not_to_be_the_id() {
    for name in ["id", "ID", "_id"] {
        let text = format!("{name},v\n5,[1]\n");
        let read = read_file("t.csv", &text, &plain()).unwrap();
        assert_eq!(read.schema.id_column(), None);
        read.assert_notice(&["position", &format!("--id {name}")]);
        assert!(position_notice(&read.schema, true).unwrap().contains(&format!("id={name:?}")));
        let later = with(|options| options.existing = Some(read.schema.clone()));
        read_file("t.csv", &text, &later).unwrap().assert_notice(&["positions"]);
        for answer in [name, ""] {
            read_file("t.csv", &text, &id(answer)).unwrap().assert_quiet();
        }
    }
    assert_eq!(
        position_notice(&read_file("t.csv", "id,k,v\n5,a,[1]\n", &id("k")).unwrap().schema, false),
        None
    );
}

#[test]
fn another_column_that_may_hold_the_vectors_is_named() {
    let beside = |list: &str, name: &str, other: ArrayRef| {
        let table = batch([(list, lists(&[vec![1.0, 2.0], vec![3.0, 4.0]])), (name, other)]);
        let [from_file, from_stream] =
            [read_file("t.parquet", parquet(&table), &plain()), read(stream(table), None, &plain())];
        [from_file, from_stream]
            .map(|read| read.unwrap().notices.iter().any(|notice| notice.contains("--vector")))
    };
    let text = |value| Arc::new(StringArray::from(vec![None, Some(value)]));
    assert_eq!(beside("box", "ada", text("[0.1, 0.2, 0.3]")), [true; 2]);
    assert_eq!(beside("box", "embedding", text("AACAPwAAAEA=")), [true; 2]);
    assert_eq!(beside("box", "blob", Arc::new(BinaryArray::from_iter_values([b"abcd"; 2]))), [true; 2]);
    assert_eq!(beside("embedding", "embedding_2", text("[0.1, 0.2]")), [true; 2]);
    assert_eq!(beside("box", "title", text("[draft]")), [false; 2]);
    assert_eq!(beside("embedding", "embedding_model", text("small")), [false; 2]);

    for (name, content, rival) in [
        ("t.jsonl", r#"{"place": [1, 2], "vector": {"dense": [3]}} {"place": [1, 2]}"#, "\"vector.dense\""),
        ("t.csv", "box,e0,e1,e2\n[1 2],1,2,3\n", "\"e*\""),
        ("t.csv", "box,e\n[1],[2]\n[1],[2]\n[1],lost\n", "\"e\""),
    ] {
        read_file(name, content, &plain()).unwrap().assert_notice(&[rival, "--vector"]);
    }
    assert_refused(read_file("t.jsonl", r#"{"v": {"dense": [3]}}"#, &vector("v")), &["\"v\"", "an object"]);
}

#[test]
fn one_object_of_whole_columns_is_named_for_what_it_is() {
    let columns = r#"{"ids": [1, 2], "embeddings": [[0.5, 1], [2, 3]]}"#;
    for json in [columns, r#"{"data": [{"embedding": [1]}]}"#, r#"{"v": {"0": [1], "1": [2]}}"#] {
        assert_refused(read_file("t.json", json, &plain()), &["whole columns", "one object for each row"]);
    }
    assert_refused(read_file("t.json", columns, &vector("embeddings")), &["several vectors"]);
    assert_refused(read_table("t.json", columns, 2, &plain()), &["whole columns"]);
}

#[test]
fn whole_numbers_at_an_end_of_a_bare_matrix_may_be_ids_or_labels() {
    let says = |text, option| {
        read_file("t.txt", text, &plain()).unwrap().notices.iter().any(|said| said.contains(option))
    };
    for text in
        ["90,0.5,1.5\n12,2.5,3.5\n", "9.0e+01 0.5\n1.2e+01 2.5\n", "1\t9\t3\n2\t0\t1\n3\t7\t2\n", "90,0.5\n"]
    {
        assert!(says(text, "--names 'id,*' with --id id"), "{text}");
    }
    assert!(says("0.5,1.5,1\n2.5,3.5,0\n", "--names '*,label'"));
    for text in ["1,0.5\n2.5,3.5\n", "9,3\n0,1\n7,2\n"] {
        assert!(!says(text, "--names"), "{text}");
    }
}

#[test]
fn a_number_that_may_be_a_code_gets_a_notice() {
    for (written, example) in [
        (&["1.9", "1.10"][..], "1.10"),
        (&["2105.01230", "1912.00017"], "2105.01230"),
        (&["310", "4E12"], "4E12"),
    ] {
        let read = cells(written);
        assert!(read.column("x").starts_with("float64"));
        read.assert_notice(&[example, "--type x=text"]);
    }
    for written in [&["1.50", "12.00", "3"][..], &["1.0", "2.25"], &["1e-05", "1.0E5", "1e+20", "0.5"]] {
        cells(written).assert_quiet();
    }
}

#[test]
fn what_a_spreadsheet_adds_gets_a_notice() {
    let serials = "start_date,salary\n45366,45366\n45001,51000\n";
    let read = read_table("t.csv", serials, 2, &plain()).unwrap();
    read.assert_notice(&["\"start_date\"", "spreadsheet", "--type start_date=int"]);
    assert_eq!(read.notices.len(), 1);
    read_table("t.csv", serials, 2, &typed("start_date", "int")).unwrap().assert_quiet();
    let rows = |last| read_file("t.csv", format!("k,d0,d1\ntotal,1,2\n{last},3,4\n"), &vector("d*")).unwrap();
    rows("Total").assert_notice(&["line 3", "totals"]);
    rows("eclipse").assert_quiet();
}

#[test]
fn an_unnamed_index_is_dropped_only_if_it_counts_the_rows() {
    let folder = Folder::new();
    for (numbers, is_kept) in [([0, 1, 2], false), ([70, 12, 31], true), ([1, 2, 3], true), ([0, 1, 3], true)]
    {
        let rows: String = numbers.iter().map(|number| format!("{number},[1]\n")).collect();
        let table = batch([
            ("__index_level_0__", Arc::new(Int64Array::from(numbers.to_vec()))),
            ("v", lists(&vec![vec![1.0]; 3])),
        ]);
        for (name, content) in [
            ("t.csv", format!(",v\n{rows}").into()),
            ("t.csv", format!("Unnamed: 0,v\n{rows}").into()),
            ("t.parquet", parquet(&table)),
        ] {
            let read = read_file(name, &content, &plain()).unwrap();
            assert_eq!(
                read.rows[2],
                Vec::from_iter(is_kept.then(|| numbers[2].to_string())),
                "{name} {numbers:?}"
            );
            read.assert_notice(&[if is_kept { "--id" } else { "row numbers" }]);
            let without = with(|options| options.existing = Some(khi::Schema::new(1)));
            assert_eq!(read_file(name, content, &without).unwrap().rows.len(), 3);
        }
    }
    ["parts/a.csv", "parts/b.csv"]
        .into_iter()
        .for_each(|name| drop(folder.write(name, ",v\n0,[1]\n1,[2]\n")));
    assert_eq!(read(Input::path(folder.path("parts")), None, &plain()).unwrap().names(), [""; 0]);
}

#[test]
fn a_count_since_1970_is_a_time_in_the_unit_that_the_user_names() {
    for (unit, ticks, time) in
        [("s", 86_400i64, "1970-01-02T00:00:00Z"), ("ms", 1_709_251_200_250, "2024-03-01T00:00:00.250Z")]
    {
        let options = typed("t", &format!("timestamp[{unit}]"));
        let typed_table = parquet(&batch([("t", Arc::new(Int64Array::from(vec![ticks])))]));
        for (name, content) in [
            ("t.csv", format!("t\n{ticks}\n").into()),
            ("t.jsonl", format!("{{\"t\": {ticks}}}").into()),
            ("t.parquet", typed_table),
        ] {
            let read = read_table(name, content, 1, &options).unwrap();
            assert_eq!(read.rows, [[time]], "{name}");
            read.assert_quiet();
        }
    }
    let milliseconds = |options| read_table("t.csv", "t\n1709251200250\n", 1, &options);
    assert_refused(milliseconds(typed("t", "timestamp[s]")), &["line 2", "years 1 to 9999"]);
    let unitless = milliseconds(typed("t", "timestamp")).unwrap();
    unitless.assert_notice(&["microseconds", "timestamp[s]"]);
    assert_refused(
        milliseconds(with(|options| options.existing = Some(unitless.schema))),
        &["line 2", "--type"],
    );
}
