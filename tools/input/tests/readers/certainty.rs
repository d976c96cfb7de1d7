//! Which rows there are, which column is the vector and which is the id: each is certain, or the build stops and
//! names an option that works.

use std::sync::Arc;

use arrow_array::{ArrayRef, BinaryArray, Int64Array, StringArray};
use khi_input::{Input, Queries, position_notice};

use crate::support::*;
use crate::writers::*;

#[test]
fn a_column_called_id_is_the_id() {
    for name in ["id", "ID", "_id"] {
        let text = format!("{name},v\n5,[1]\n");
        let read = read_file("t.csv", &text, &plain()).unwrap();
        assert_eq!((read.schema.id_column(), position_notice(&read.schema, true)), (Some(0), None));

        let mut options = id("");
        let numbered = read_file("t.csv", &text, &options).unwrap().schema;
        assert!(position_notice(&numbered, true).unwrap().contains(&format!("id={name:?}")));
        options.existing = Some(numbered);
        for id in [Some(String::new()), None] {
            options.id = id;
            assert_eq!(read_file("t.csv", &text, &options).unwrap().schema.id_column(), None);
        }
    }
    let mongo = read_file("t.jsonl", r#"{"_id": {"$oid": "65e1"}, "v": [1]}"#, &plain()).unwrap();
    assert_eq!((mongo.schema.id_column(), mongo.names()), (Some(0), vec!["_id.$oid"]));
    assert_refused(read_file("t.csv", "id,_id,v\n1,2,[1]\n", &plain()), &["\"_id\"", "--id"]);
    let folder = Folder::new();
    for text in ["id,v\n7,[1]\n7,[2]\n", "id,v\n7,[1]\n,[2]\n", "id,v\ntrue,[1]\n"] {
        let build = |options| {
            crate::source::build(folder.write("t.csv", text), None, &options, &folder.path("t.khi"))
        };
        assert_refused(build(plain()), &["t.csv", "--id ''"]);
        build(id("")).unwrap();
    }
}

#[test]
fn another_column_that_could_hold_the_vectors_stops_the_build() {
    let is_refused = |list: &str, name: &str, other: ArrayRef| {
        let table = batch([(list, lists(&[vec![1.0, 2.0], vec![3.0, 4.0]])), (name, other)]);
        assert_eq!(read_file("t.parquet", parquet(&table), &vector(list)).unwrap().vectors[0], [1.0, 2.0]);
        let reads = [read_file("t.parquet", parquet(&table), &plain()), read(stream(table), None, &plain())];
        reads.map(|read| read.is_err_and(|error| error.to_string().contains("--vector")))
    };
    let text = |value| Arc::new(StringArray::from(vec![None, Some(value)]));
    let bytes = |length| Arc::new(BinaryArray::from_iter_values(vec![vec![0; length]; 2]));
    assert_eq!(is_refused("box", "ada", text("[0.1, 0.2, 0.3]")), [true; 2]);
    assert_eq!(is_refused("box", "embedding", text("AACAPwAAAEA=")), [true; 2]);
    assert_eq!(is_refused("box", "blob", bytes(64)), [true; 2]);
    assert_eq!(is_refused("embedding", "embedding_2", text("[0.1, 0.2]")), [true; 2]);
    assert_eq!(is_refused("ada", "checksum", bytes(4)), [false; 2]);
    assert_eq!(is_refused("embedding", "image", bytes(64)), [false; 2]);
    assert_eq!(is_refused("box", "title", text("[draft]")), [false; 2]);
    assert_eq!(is_refused("embedding", "embedding_model", text("small")), [false; 2]);

    for (content, rival) in [
        ("box,e0,e1,e2\n[1 2],1,2,3\n", "\"e[0-9]*\""),
        ("box,e\n[1.5],[2.5]\n[1.5],[2.5]\n[1.5],lost\n", "\"e\""),
    ] {
        assert_refused(read_file("t.csv", content, &plain()), &[rival, "--vector"]);
    }
    let nested = r#"{"place": [1.5, 2], "vector": {"dense": [3.5]}}"#;
    assert_eq!(read_file("t.jsonl", nested, &plain()).unwrap().vectors, [[3.5]]);
    assert_refused(read_file("t.jsonl", nested, &vector("vector")), &["\"vector\"", "an object"]);
}

#[test]
fn one_object_of_whole_columns_is_named_for_what_it_is() {
    let columns = r#"{"ids": [1, 2], "data": [[0.5, 1], [2, 3]]}"#;
    for json in [columns, r#"{"data": [{"embedding": [1]}]}"#, r#"{"v": {"0": [1], "1": [2]}}"#] {
        assert_refused(read_file("t.json", json, &plain()), &["whole columns", "one object for each row"]);
    }
    assert_refused(read_file("t.json", columns, &vector("data")), &["several vectors"]);
    assert_refused(read_table("t.json", columns, 2, &plain()), &["whole columns"]);
}

#[test]
fn whole_numbers_at_an_end_of_a_bare_matrix_may_be_ids_or_labels() {
    let sorted_labels = "0.5,1.5,0\n".repeat(1_000) + "0.5,1.5,1\n";
    for (text, advice, dimensions) in [
        ("90,0.5,1.5\n12,2.5,3.5\n", "id,*", 2),
        ("9.0e+01 0.5 1\n1.2e+01 2.5 0.5\n", "id,*", 2),
        ("1\t9\t3\n2\t0\t1\n3\t7\t2\n", "id,*", 2),
        ("904,9,3\n102,0,1\n555,7,2\n", "id,*", 2),
        ("0.5,1.5,1\n2.5,3.5,0\n", "*,label", 2),
        (&sorted_labels, "*,label", 2),
        ("7,0.5,1\n3,3.5,0\n", "id,*,label", 1),
    ] {
        assert_refused(read_file("t.txt", text, &plain()), &[&format!("--names '{advice}'")]);
        for (advice, dimensions) in [(advice, dimensions), ("*", 3)] {
            let options = with(|options| options.names = names(&Vec::from_iter(advice.split(','))));
            assert_eq!(read_file("t.txt", text, &options).unwrap().schema.dimensions(), dimensions);
        }
        let folder = Folder::new();
        folder.write("q.txt", text);
        assert_eq!(Queries::open(folder.path("q.txt"), &plain()).unwrap().dimensions(), 3);
    }
    for text in ["1,0.5,0\n2.5,3.5,0\n", "9,3,1\n0,1,4\n7,2,2\n"] {
        read_file("t.txt", text, &plain()).unwrap().assert_quiet();
    }
}

#[test]
fn a_table_whose_log_tells_its_rows_is_refused_from_above_and_from_below() {
    let content = parquet(&batch([("v", lists(&[vec![1.0]]))]));
    for log in ["_delta_log/0.json", ".hoodie/hoodie.properties", "metadata/v2.metadata.json"] {
        let folder = Folder::new();
        folder.write(&format!("lake/table/{log}"), "{}");
        let files = ["0", "1"].map(|name| format!("lake/table/data/{name}.parquet"));
        files.iter().for_each(|file| drop(folder.write(file, &content)));
        let folders = ["lake", "lake/table", "lake/table/data"].map(|name| Input::path(folder.path(name)));
        for input in folders.into_iter().chain([Input::paths(files.map(|file| folder.path(&file)))]) {
            assert_refused(read(input, None, &plain()), &["table", "deleted rows"]);
        }
    }
}

#[test]
fn a_folder_with_doubtful_parts_is_refused() {
    let (csv, json) = ("v\n[1]\n", r#"{"v": [2]} {"v": [3]}"#);
    let beside = |name: &str, content: &[u8]| {
        let folder = Folder::new();
        folder.write("in/a.csv", csv);
        folder.write(&format!("in/{name}"), content);
        read(Input::path(folder.path("in")), None, &plain())
    };
    assert_refused(beside("a.csv.gz", &gzip(csv)), &["a.csv.gz", "same rows"]);
    assert_refused(beside("b.json", json.as_bytes()), &["b.json", "different formats"]);
    assert_eq!(beside("b.csv.zst", &zstd(csv)).unwrap().rows.len(), 2);
    beside("config.json", br#"{"model": "x"}"#).unwrap().assert_notice(&["passed over", "config.json"]);
}

#[test]
fn parts_of_the_same_name_or_number_must_pair() {
    for [first, second] in [[("a", "a"), ("b", "b")], [("emb_0", "meta_00"), ("emb_1", "meta_01")]] {
        let folder = Folder::new();
        for ((matrix, table), vectors, rows) in [(first, 1, 2), (second, 2, 1)] {
            folder.write(&format!("in/{matrix}.npy"), npy(&vec![vec![1.0]; vectors], "<f4", false));
            folder.write(&format!("in/{table}.csv"), format!("n\n{}", "x\n".repeat(rows)));
        }
        let input = || Input::path(folder.path("in"));
        assert_refused(read(input(), Some(input()), &plain()), &["2 rows", "1 vector", "do not pair"]);
    }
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
            assert_eq!(read.notices.iter().any(|notice| notice.contains("--id")), is_kept);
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
