//! What is refused, and what the error says.

use khi::{BuildOptions, Builder, ColumnType, ErrorKind, Id, Metric, Schema, TimeUnit, Value};

fn builder(folder: &tempfile::TempDir, schema: Schema) -> Builder {
    Builder::create(folder.path().join("bad.khi"), schema, BuildOptions::default()).unwrap()
}

#[test]
fn a_bad_vector_names_its_row_and_costs_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let mut builder = builder(&folder, Schema::new(2).with_metric(Metric::Cosine));
    builder.push(&[1.0, 0.0], &[]).unwrap();
    let cases: [(&[f32], &str); 5] = [
        (&[1.0, f32::NAN], "component 1 of the vector is NaN"),
        (&[f32::NEG_INFINITY, 0.0], "component 0 of the vector is infinite"),
        (&[2e19, 0.0], "squared length of the vector overflows"),
        (&[0.0, -0.0], "vector is zero"),
        (&[1.0, 2.0, 3.0], "vector has 3 dimensions"),
    ];
    for (vector, cause) in cases {
        let error = builder.push(vector, &[]).unwrap_err();
        assert_eq!((error.kind(), error.row()), (ErrorKind::InvalidInput, Some(1)));
        assert!(error.to_string().starts_with("row 1: ") && error.to_string().contains(cause), "{error}");
    }
    assert!(builder.push_batch(&[1.0, 0.0, 1.0], &[]).is_err());
    builder.push_batch(&[0.0, 1e-30, -1.0, 0.0], &[]).unwrap();

    let index = builder.finish().unwrap();
    let hits = index.search([0.0, 5.0]).k(1).run().unwrap();
    assert_eq!((index.len(), &hits[0].id, hits[0].distance), (3, &Id::Int(1), 0.0));
    for (query, cause) in cases {
        let error = index.search(query).run().unwrap_err();
        assert!(error.to_string().contains(&cause.replace("vector", "query")), "{error}");
    }
}

#[test]
fn a_repeated_id_names_both_rows_and_leaves_no_file() {
    for (kind, ids, shown) in [
        (ColumnType::Int, [-5, 3, 8, -5].map(Value::Int), "-5"),
        (ColumnType::Text, ["long id\n", "long id", "", "long id\n"].map(Value::Text), r#""long id\n""#),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let mut builder = builder(&folder, Schema::new(1).with_column("key", kind).with_id("key"));
        assert!(builder.push(&[0.0], &[Value::Null]).unwrap_err().to_string().contains("may not be null"));
        builder.push_batch(&[0.0; 4], &ids).unwrap();
        let error = builder.finish().unwrap_err();
        assert_eq!(error.to_string(), format!("row 3: the id {shown} is repeated: row 0 has it too"));
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

#[test]
fn a_value_is_stored_whole_or_refused() {
    let milliseconds = ColumnType::Timestamp(TimeUnit::Millisecond);
    let cases = [
        (ColumnType::Int, Value::Int(i64::MIN), Some(Value::Int(i64::MIN))),
        (ColumnType::Int, Value::Float64(2.5), None),
        (ColumnType::Int, Value::Text("7"), None),
        (ColumnType::Float64, Value::Int(1 << 53), Some(Value::Float64(9_007_199_254_740_992.0))),
        (ColumnType::Float64, Value::Int((1 << 53) + 1), None),
        (ColumnType::Float64, Value::Float64(f64::NAN), Some(Value::Null)),
        (ColumnType::Float32, Value::Float32(0.1), Some(Value::Float32(0.1))),
        (ColumnType::Float32, Value::Float64(0.1), None),
        (ColumnType::Bool, Value::Bool(true), Some(Value::Bool(true))),
        (ColumnType::Date, Value::Date(-1), Some(Value::Date(-1))),
        (
            milliseconds,
            Value::Timestamp(-2, TimeUnit::Second),
            Some(Value::Timestamp(-2_000, TimeUnit::Millisecond)),
        ),
        (milliseconds, Value::Timestamp(1, TimeUnit::Microsecond), None),
        (milliseconds, Value::Timestamp(i64::MAX, TimeUnit::Second), None),
        (ColumnType::Text, Value::Text(""), Some(Value::Text(""))),
        (ColumnType::Text, Value::Null, Some(Value::Null)),
    ];
    for (kind, given, stored) in cases {
        let folder = tempfile::tempdir().unwrap();
        let mut builder = builder(&folder, Schema::new(1).with_column("x", kind));
        match builder.push(&[1.0], &[given]) {
            Ok(()) => {
                assert_eq!(Some(builder.finish().unwrap().get(0).unwrap().unwrap().get("x").unwrap()), stored)
            }
            Err(error) => {
                assert!(stored.is_none() && error.to_string().starts_with("row 0: column \"x\": "), "{error}")
            }
        }
    }
}

#[test]
fn a_bad_schema_or_option_is_refused_before_anything_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let refusal = |schema, change: fn(&mut BuildOptions)| {
        let mut options = BuildOptions::default();
        change(&mut options);
        Builder::create(folder.path().join("bad.khi"), schema, options).unwrap_err().to_string()
    };
    let with_x = || Schema::new(4).with_column("x", ColumnType::Float64);
    let refusals = [
        (refusal(Schema::new(0), |_| ()), "1 to 16384 dimensions"),
        (refusal(with_x().with_column("x", ColumnType::Int), |_| ()), "two columns are named"),
        (refusal(with_x().with_id("x"), |_| ()), "ids are integers or text"),
        (refusal(with_x().with_split_on(["y"]), |_| ()), "no column \"y\""),
        (refusal(with_x(), |options| options.degree = 1), "degree must be"),
        (refusal(with_x(), |options| options.balance = f64::NAN), "balance must be"),
        (refusal(with_x(), |options| options.threads = Some(0)), "threads must be"),
        (refusal(with_x(), |options| options.expected_rows = Some(1 << 40)), "at most 2000000000 rows"),
    ];
    for (message, cause) in refusals {
        assert!(message.contains(cause), "{message}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
