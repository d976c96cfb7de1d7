//! Choosing columns, pairing, fitting an existing schema, and placing the builder's errors.

use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, StringArray};
use khi::{BuildOptions, Builder, ColumnType, ErrorKind, Index, Metric, Schema, TimeUnit};
use khi_input::{Input, Options, Result, Source, format_date, format_timestamp, parse_size};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;

use crate::support::*;
use crate::writers::*;

pub fn build(
    input: Input,
    attributes: Option<Input>,
    options: &Options,
    path: &std::path::Path,
) -> Result<Index> {
    let mut source = Source::open(input, attributes, options)?;
    let mut builder = Builder::create(path, source.schema().clone(), BuildOptions::default())?;
    source.read_into(|vector, values| builder.push(vector, values))?;
    builder.finish().map_err(|error| source.explain(error))
}

#[test]
fn options_choose_the_columns_and_their_roles() {
    let table = "Key,a,b,c,v,w\nx,1,2,3,[1],[2]\n";
    let options = with(|options| {
        (options.vector, options.id) = (Some("w".to_owned()), Some("key".to_owned()));
        (options.columns, options.split_on) = (names(&["c"]), names(&["A"]));
        options.metric = Some(Metric::Dot);
    });
    let read = read_file("t.csv", table, &options).unwrap();
    assert_eq!((read.names(), &read.vectors[0][..]), (vec!["Key", "a", "c"], &[2.0][..]));
    assert_eq!(
        (read.schema.id_column(), read.schema.split_columns(), read.schema.metric()),
        (Some(0), vec![1], Metric::Dot)
    );

    assert_refused(read_table("t.csv", table, 1, &id("kay")), &["--id", "\"kay\"", "\"Key\""]);
    assert_refused(read_table("t.csv", "a\ntrue\n", 1, &id("a")), &["\"a\"", "integers or text"]);
    assert_refused(read_file("v.npy", npy(&[vec![1.0]], "<f4", false), &id("a")), &["--attributes"]);
}

#[test]
fn unequal_counts_are_refused_even_in_streams() {
    let table = || Some(stream(batch([("a", Arc::new(Int64Array::from(vec![1, 2])))])));
    assert_refused(read(ones(3), table(), &plain()), &["2 rows", "more than 2 vectors"]);
    assert_refused(read(ones(1), table(), &plain()), &["more than 1 row", "1 vector"]);
    assert_refused(read_table("t.csv", "a\n1\n2\n", 3, &plain()), &["t.csv", "2 rows", "3 vectors"]);
    assert_refused(
        read(Input::matrix(2, None, std::iter::once(Ok(vec![1.0; 3]))), None, &plain()),
        &["not whole"],
    );
    assert_refused(read(Input::matrix(0, None, std::iter::empty()), None, &plain()), &["dimensions"]);
}

#[test]
fn a_later_batch_fits_the_existing_schema_or_is_refused() {
    let schema = Schema::new(1)
        .with_metric(Metric::Cosine)
        .with_column("x", ColumnType::Float32)
        .with_column("s", ColumnType::Text);
    let existing = with(|options| options.existing = Some(schema.clone()));
    let later = |text| read_table("t.csv", text, 1, &existing);
    for (text, x, s) in
        [("s,x\n12,3\n", "float32: 3.0", "text: '12'"), ("x,s\nNA,a\n", "float32: null", "text: 'a'")]
    {
        let read = later(text).unwrap();
        assert_eq!((&read.schema, &*read.column("x"), &*read.column("s")), (&schema, x, s));
    }
    assert_eq!(read_table("t.jsonl", "{\"x\": 0.1}", 1, &existing).unwrap().rows, [["0.1", "null"]]);
    assert_refused(later("x,s\nabc,a\n"), &["line 2", "\"x\"", "float32"]);
    assert_refused(later("x,s\n16777217,a\n"), &["line 2", "float32"]);
    assert_refused(later("x\n1\n"), &["\"s\""]);
    assert_refused(later("x,s,more\n1,a,2\n"), &["\"more\"", "--columns"]);
    assert_refused(read_file("t.csv", "x,s,v\n1,a,[1 2]\n", &existing), &["2 dimensions"]);
    let mut other_metric = existing.clone();
    other_metric.metric = Some(Metric::L2);
    assert_refused(read_table("t.csv", "x,s\n1,a\n", 1, &other_metric), &["l2", "cosine"]);

    let text = || Arc::new(StringArray::from(vec!["1"]));
    let arrow = |x: ArrayRef| read(ones(1), Some(stream(batch([("x", x), ("s", text())]))), &existing);
    assert_eq!(arrow(Arc::new(Float64Array::from(vec![0.1]))).unwrap().column("x"), "float32: 0.1");
    assert_refused(arrow(Arc::new(Float64Array::from(vec![0.123456789012]))), &["row 0", "float32"]);
    assert_refused(arrow(text()), &["\"x\"", "text", "float32"]);
}

#[test]
fn a_value_that_the_stored_type_would_change_is_refused() {
    for (kind, name, content) in [
        ("int", "t.csv", "x\n007\n"),
        ("int", "t.csv", "x\n+4915112345678\n"),
        ("float", "t.csv", "x\n00501\n"),
        ("float32", "t.csv", "x\n0.123456789012\n"),
        ("bool", "t.csv", "x\n1\n"),
        ("date", "t.csv", "x\n13/03/55\n"),
        ("date", "t.csv", "x\n20240301\n"),
        ("timestamp[s]", "t.csv", "x\n1709251200\n"),
        ("int", "t.jsonl", r#"{"x": "7"}"#),
        ("text", "t.jsonl", r#"{"x": 7}"#),
        ("list[int]", "t.jsonl", r#"{"x": ["007"]}"#),
        ("list[text]", "t.jsonl", r#"{"x": [7]}"#),
    ] {
        let mut options = typed("x", kind);
        options.existing = Some(Schema::new(1).with_column("x", options.types[0].1));
        assert_eq!(read_table(name, content, 1, &options).expect(content).rows.len(), 1);
        options.types.clear();
        let error = read_table(name, content, 1, &options).expect_err(content);
        assert_eq!((error.row(), error.column()), (Some(0), Some("x")), "{error}");
        assert!(error.to_string().contains("without changing it; --type"), "{error}");
    }
}

#[test]
fn the_builders_errors_get_their_file_and_line() {
    let (folder, options) = (Folder::new(), with(|options| options.id = Some("id".to_owned())));
    let refusal = |input, attributes| build(input, attributes, &options, &folder.path("i.khi")).map(drop);
    assert_refused(
        refusal(folder.write("a.csv", "id,v\n1,[1]\n\n2,[nan]\n"), None),
        &["a.csv: line 4 (row 1): "],
    );
    assert_refused(
        refusal(folder.write("b.csv", "id,v\n7,[1]\n\n8,[1]\n7,[1]\n"), None),
        &["b.csv: line 5 (row 2): ", "repeated"],
    );
    let vectors = folder.write("v.npy", npy(&[vec![1.0], vec![f32::INFINITY]], "<f4", false));
    assert_refused(
        refusal(vectors, Some(folder.write("c.csv", "id\n1\n2\n"))),
        &["c.csv: line 3 (row 1): ", "v.npy"],
    );
}

#[test]
fn the_first_pass_can_be_cancelled() {
    let cancelled = with(|options| options.cancelled = Some(Arc::new(|| true)));
    assert_eq!(read_table("t.csv", "a\n1\n", 1, &cancelled).unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn a_file_that_changes_between_the_passes_is_refused() {
    for changed in ["a\n1\n", "a\n1\n2\n3\n"] {
        let folder = Folder::new();
        let mut source = Source::open(ones(2), Some(folder.write("t.csv", "a\n1\n2\n")), &plain()).unwrap();
        folder.write("t.csv", changed);
        assert_refused(source.read_into(|_, _| Ok(())), &["t.csv", "changed"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_pipe_is_read_like_a_file() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(&gzip("a;v\n1,5;[1 2]\n")).unwrap();
    drop(writer);
    let piped = read(Input::path(format!("/dev/fd/{}", reader.as_raw_fd())), None, &plain()).unwrap();
    assert_eq!((&*piped.column("a"), &piped.vectors[0][..]), ("float64: 1.5", &[1.0, 2.0][..]));
}

#[test]
fn any_day_and_instant_can_be_spelled() {
    for days in (-719_000..2_900_000).step_by(997) {
        let day = chrono::NaiveDate::default() + chrono::TimeDelta::days(days.into());
        assert_eq!(format_date(days), day.to_string());
    }
    assert_eq!(format_date(i32::MAX), "+5881580-07-11");
    assert_eq!(format_timestamp(i64::MAX, TimeUnit::Second), "+292277026596-12-04T15:30:07Z");
    assert_eq!(format_timestamp(i64::MIN, TimeUnit::Nanosecond), "1677-09-21T00:12:43.145224192Z");
    assert_eq!(format_timestamp(-750, TimeUnit::Millisecond), "1969-12-31T23:59:59.250Z");
}

#[test]
fn sizes_have_binary_and_decimal_units() {
    for (text, bytes) in
        [("512MiB", 512 << 20), ("2g", 2 << 30), (" 1.5 GB", 1_500_000_000), ("64Mi", 64 << 20), ("100", 100)]
    {
        assert_eq!(parse_size(text).unwrap(), bytes, "{text}");
    }
    for text in ["", "MiB", "-1G", "1,5G", "5 parsecs", "99999999999TiB"] {
        assert_refused(parse_size(text), &["512MiB"]);
    }
}

#[test]
fn a_table_can_be_read_in_parts_from_any_row() {
    let folder = Folder::new();
    for file in 0..3 {
        let vectors: Vec<_> = (7 * file..7 * file + 7).map(|row| vec![row as f32]).collect();
        let groups_of_three = WriterProperties::builder().set_max_row_group_row_count(Some(3)).build();
        let (table, mut bytes) = (batch([("v", lists(&vectors))]), Vec::new());
        let mut writer = ArrowWriter::try_new(&mut bytes, table.schema(), Some(groups_of_three)).unwrap();
        writer.write(&table).and_then(|()| writer.close()).unwrap();
        folder.write(&format!("parquet/{file}.parquet"), bytes);
        let lines: String = vectors.iter().map(|vector| format!("{vector:?}\n")).collect();
        folder.write(&format!("csv/{file}.csv"), format!("v\n{lines}"));
    }
    for format in ["parquet", "csv"] {
        for first in 0..=21 {
            let mut source = Source::open(Input::path(folder.path(format)), None, &plain()).unwrap();
            source.seek(first).unwrap();
            let mut seen = Vec::new();
            let mut note = |vector: &[f32], _: &[khi::Value]| {
                seen.push(vector[0] as u64);
                Ok(())
            };
            assert_eq!(source.read_at_most(2, &mut note).unwrap(), 2.min(21 - first));
            if first + 2 <= 21 {
                assert_eq!(source.read_into(&mut note).unwrap(), 19 - first);
            }
            assert_eq!(seen, Vec::from_iter(first..21), "{format}");
        }
    }
    let source = Source::open(Input::path(folder.path("parquet")), None, &plain()).unwrap();
    let blamed = source.blame(11, (111, Some(9), (None, "why".into(), "; so".into()))).to_string();
    assert!(blamed.ends_with("1.parquet: row 4 (row 111 of all): why: row 9 has it too; so"), "{blamed}");
    assert_refused(Source::open(ones(2), None, &plain()).unwrap().seek(1), &["only a table"]);
}
