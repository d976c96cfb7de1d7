//! Vectors that are no list in one cell: one column per component, rows without a header, packed bytes.

use std::sync::Arc;

use arrow_array::{ArrayRef, BinaryArray, FixedSizeBinaryArray, Float64Array, Int32Array, StringArray};
use khi::{ColumnType, Schema};
use khi_input::{DecimalMark, Options};

use crate::support::*;
use crate::writers::*;

const VECTORS: [[f32; 3]; 2] = [[0.5, 1.0, -2.5], [1.25, 0.0, 4.0]];

fn named(columns: &[&str]) -> Options {
    with(|options| options.names = names(columns))
}

#[test]
fn a_pattern_takes_its_columns_in_the_order_of_their_numbers() {
    let table = batch([
        ("dim_0", Arc::new(Float64Array::from(vec![0.5, 1.25]))),
        ("key", Arc::new(StringArray::from(vec!["a", "b"]))),
        ("dim_1", Arc::new(Int32Array::from(vec![1, 0]))),
        ("dim_2", Arc::new(Float64Array::from(vec![-2.5, 4.0]))),
    ]);
    for (name, content) in [
        ("t.parquet", parquet(&table)),
        ("t.arrow", ipc_file(&table, None)),
        ("t.csv", "dim_0,key,dim_1,dim_2\n0.5,a,1,-2.5\n1.250,b,0,4e0\n".into()),
        ("t.csv", "dim_0;key;dim_1;dim_2\n0,5;a;1;-2,5\n1,250;b;0;4\n".into()),
        ("t.csv", "# dim_0,key,dim_1,dim_2\n0.5,a,1,-2.5\n1.25,b,0,4\n".into()),
        (
            "t.jsonl",
            r#"{"dim_0":0.5,"key":"a","dim_1":1,"dim_2":-2.5} {"dim_2":4,"dim_1":0,"dim_0":1.25,"key":"b"}"#
                .into(),
        ),
    ] {
        let read = read_file(name, &content, &vector("dim_*")).unwrap();
        assert_eq!((&read.vectors[..], read.names()), (&VECTORS.map(Vec::from)[..], vec!["key"]), "{name}");
        read.assert_quiet();
        assert_refused(read_file(name, content, &plain()), &["--vector 'dim_[0-9]*'"]);
    }
    assert_eq!(read_file("t.csv", "e1,e10,e2\n1,2,3\n", &vector("e*")).unwrap().vectors, [[1.0, 3.0, 2.0]]);
    assert_eq!(read_file("t.csv", "z,y,x\n1,2,3\n", &vector("*")).unwrap().vectors, [[1.0, 2.0, 3.0]]);
    assert_refused(
        read_file("t.csv", "doc,d0,d1\n7,2,3\n", &vector("d*")),
        &["\"doc\"", "--vector 'd[0-9]*'"],
    );
    for (header, expected) in [("D0,D1,x", &[1.0, 2.0][..]), ("D0,d1,d2", &[2.0, 3.0])] {
        assert_eq!(
            read_file("t.csv", format!("{header}\n1,2,3\n"), &vector("d*")).unwrap().vectors,
            [expected]
        );
    }
    let all_but_the_id = with(|options| (options.vector, options.id) = (vector("*").vector, id("n").id));
    assert_eq!(read_file("t.csv", ",n,x,y\n0,7,1,2\n", &all_but_the_id).unwrap().vectors, [[1.0, 2.0]]);
    assert_eq!(read_file("t.csv", "v*,v1\n[1 2],3\n", &vector("v*")).unwrap().vectors, [[1.0, 2.0]]);
}

#[test]
fn a_component_that_is_no_plain_number_is_named() {
    for (cell, cause) in [("", "null"), ("x", "\"x\""), ("\"1,234.5\"", "1,234.5")] {
        let text = format!("d0,d1\n1,2\n3,{cell}\n");
        assert_refused(read_file("t.csv", text, &vector("d*")), &["line 3", "\"d1\"", cause]);
    }
    assert_refused(read_file("t.csv", "d0,d1\n1,2\n", &vector("e*")), &["\"e*\"", "\"d0\""]);
}

#[test]
fn numbered_columns_are_the_vectors_where_nothing_else_can_be() {
    let folder = Folder::new();
    for text in [
        "0,1,2\n0.5,1,-2.5\n1.25,0,4\n",
        "V1,V2,V3\n0.5,1,-2.5\n1.25,0,4\n",
        ",0,1,2\n0,0.5,1,-2.5\n1,1.25,0,4\n",
    ] {
        assert_eq!(read_file("t.csv", text, &plain()).unwrap().vectors, VECTORS, "{text}");
        let paired =
            read(folder.write("v.csv", text), Some(folder.write("a.csv", "name\na\nb\n")), &plain()).unwrap();
        assert_eq!((&paired.vectors[..], paired.names()), (&VECTORS.map(Vec::from)[..], vec!["name"]));
        paired.assert_quiet();
    }
    for text in ["name,0,1\na,0.5,1\n", "id,d1,d0\n7,1,0.5\n"] {
        assert_eq!(read_file("t.csv", text, &plain()).unwrap().vectors, [[0.5, 1.0]]);
    }
    assert_refused(read_file("t.csv", "0,1,2\n5,5,5\n", &plain()), &["--header-line 1", "--names '*'"]);
    assert_refused(read_file("t.csv", "name,2019,2020\na,1,2\n", &plain()), &["no column holds"]);
    assert_refused(read_file("t.csv", "x,y\n0.5,1\n", &plain()), &["--vector '*'"]);
    let later = with(|options| options.existing = Some(Schema::new(2).with_column("name", ColumnType::Text)));
    assert_eq!(read_file("t.csv", "name,d0,d1\na,0.5,1\n", &later).unwrap().vectors, [[0.5, 1.0]]);
}

#[test]
fn names_stand_in_for_a_header() {
    for (columns, text) in [
        (["key", "*"], "a,0.5,1,-2.5\nb,1.25,0,4\n"),
        (["key", "dim_*"], "# a remark\na 0.5  1 -2.5\nb 1.25 0 4\n"),
        (["*", "key"], "0.5\t1\t-2.5\ta\n1.25\t0\t4\tb\n"),
        (["key", "v"], "a|[0.5,1,-2.5]\nb|[1.25,0,4]\n"),
        (["v", "key"], "[0.5 1 -2.5],a\n[1.25 0 4],b\n"),
    ] {
        let read = read_file("t.txt", text, &named(&columns)).expect(text);
        assert_eq!(
            (&read.vectors[..], &*read.column("key")),
            (&VECTORS.map(Vec::from)[..], "text: 'a' 'b'"),
            "{text}"
        );
    }
    assert_refused(read_file("t.csv", "a,0.5,1\n", &plain()), &["line 1", "--names 'id,*'"]);
    assert_refused(read_table("t.csv", "cat\ndog\n", 2, &plain()), &["--names"]);
    assert_eq!(read_table("t.csv", "a, b\nc\n", 2, &named(&["x"])).unwrap().column("x"), "text: 'a, b' 'c'");
    assert_eq!(read_table("t.csv", "1.5,2\n", 1, &named(&["x", "y"])).unwrap().rows, [["1.5", "2"]]);
    let renamed = with(|options| (options.names, options.header_line) = (names(&["x", "y"]), Some(1)));
    assert_eq!(read_table("t.csv", "a,b\n1,2\n", 1, &renamed).unwrap().column("y"), "int64: 2");

    assert_refused(
        read_table("t.csv", "1,2\n3,4,5\n6,7\n", 3, &named(&["x", "y"])),
        &["line 2", "--names has 2"],
    );
    assert_refused(
        read_table("t.csv", "x,y\n1,2\n", 1, &named(&["x", "y"])),
        &["line 1", "leave out --names"],
    );
    assert_refused(read_file("t.csv", "1,2\n", &named(&["a*", "b*"])), &["only one"]);
    assert_refused(
        read_file("v.npy", npy(&[vec![1.0]], "<f4", false), &named(&["x"])),
        &["v.npy", "--names"],
    );
}

#[test]
fn a_bare_matrix_may_have_a_title_comments_and_decimal_commas() {
    for text in ["# my\n# vectors\n0.5 1 -2.5\n1.25 0 4\n# end\n", "# x,y,z\n0.5,1,-2.5\n1.25,0,4\n"] {
        assert_eq!(read_file("t.txt", text, &plain()).unwrap().vectors, VECTORS, "{text}");
    }
    for text in
        ["Report,,\n,,\n0.5,1,\u{2212}2.5\n1.25,0,4\n", "Report\n0,1,2\n0.5,1,\u{2212}2.5\n1.25,0,4\n"]
    {
        assert_eq!(read_file("t.csv", text, &plain()).unwrap().vectors, VECTORS, "{text}");
    }
    assert_refused(read_file("t.csv", "#N/A,1.5\n0.5,1\n", &plain()), &["line 1"]);
    assert_refused(read_file("t.csv", "0.5,1\n#DIV/0!,1.5\n0.5,1\n", &plain()), &["line 2", "#DIV/0!"]);
    let text = "0,5;1;-2,5\n1,25;0;4\n";
    assert_eq!(read_file("t.csv", text, &plain()).unwrap().vectors, VECTORS);
    assert_refused(read_file("t.csv", "0,5;1,5\n1.234;2,5\n", &plain()), &["line 2", "1.234"]);
    let comma = with(|options| options.decimal = Some(DecimalMark::Comma));
    assert_eq!(read_file("t.csv", text, &comma).unwrap().vectors, VECTORS);
}

#[test]
fn packed_bytes_need_their_type() {
    let of = |array: ArrayRef, packed: &str| {
        let options =
            with(|options| (options.vector, options.packed) = (vector("b").vector, packed.parse().ok()));
        read_file("t.parquet", parquet(&batch([("b", array)])), &options)
    };
    let bytes = |rows: &[Vec<u8>]| Arc::new(BinaryArray::from_iter_values(rows)) as ArrayRef;
    for (descr, packed) in [("<f4", "float32"), ("<f8", "f64"), ("<f2", "f16"), ("<b2", "bf16")] {
        let read = of(bytes(&VECTORS.map(|row| encode(row, descr))), packed).unwrap();
        assert_eq!(read.vectors, VECTORS, "{packed}");
    }
    assert_refused(of(bytes(&[vec![0; 8]]), ""), &["\"b\"", "--packed f32"]);
    // As long as a UUID.
    let four =
        FixedSizeBinaryArray::try_from_iter([encode([1.0, 2.0, 3.0, 4.0], "<f4")].into_iter()).unwrap();
    assert_eq!(of(Arc::new(four), "f32").unwrap().vectors, [[1.0, 2.0, 3.0, 4.0]]);
    let text = of(bytes(&["[1, 2.5]".into()]), "").unwrap();
    assert_eq!((&text.vectors[0][..], text.notices.len()), (&[1.0, 2.5][..], 0));
    for spelled in ["AACAPwAAAEA=", "\\x0000803f00000040"] {
        assert_eq!(of(Arc::new(StringArray::from(vec![spelled])), "f32").unwrap().vectors, [[1.0, 2.0]]);
    }
    assert_refused(of(bytes(&[vec![0; 4], vec![0; 7]]), "f32"), &["row 1", "\"b\"", "7 bytes"]);
    assert_refused(of(bytes(&[npy(&[vec![1.0]], "<f4", false)]), "f32"), &["row 0", "tobytes"]);
}
