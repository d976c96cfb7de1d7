//! Columns that are stored narrower than 8 bytes, or with a dictionary, hold and match what they were given.

use khi::{BuildOptions, Collection, ColumnType, Index, Schema, TimeUnit, Value, col};

use crate::data::Random;

const ROWS: usize = 3_000;

/// Builds one column through a merge, which reads it in a way of its own. Returns the bytes a row that it takes
/// beyond those of a column of nulls, which has one.
fn bytes_per_row(kind: ColumnType, values: &[Value]) -> f64 {
    let [index, nulls] = [values, &vec![Value::Null; values.len()]].map(|values| merged(kind, values));
    index.verify().unwrap();
    for (row, given) in index.rows().zip(values) {
        // As text, which tells -0.0 from 0.0.
        assert_eq!(format!("{:?}", row.unwrap().value(0).unwrap()), format!("{given:?}"));
    }
    for &given in values.iter().step_by(97).filter(|&&value| value != Value::Null) {
        let equal = values.iter().filter(|&&value| value == given).count() as u64;
        assert_eq!(
            index.count(&index.filter_expr(&col("c").eq(given)).unwrap()).unwrap(),
            equal,
            "{given:?}"
        );
    }
    1.0 + (index.size_bytes() as f64 - nulls.size_bytes() as f64) / values.len() as f64
}

fn merged(kind: ColumnType, values: &[Value]) -> Index {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), BuildOptions::default());
    // The least budget, and the cheapest graph.
    (options.memory, options.threads, options.degree, options.ef_build) = (Some(27 << 20), Some(1), 4, 1);
    let schema = Schema::new(1).with_column("c", kind).with_split_on([""; 0]);
    let collection = Collection::create(&folder, schema, options).unwrap();
    for part in values.chunks(values.len() * 9 / 10) {
        let mut batch = collection.add(collection.schema()).unwrap();
        part.iter().zip(0..).for_each(|(&value, at)| batch.push(&[at as f32], &[value]).unwrap());
        batch.finish().unwrap();
    }
    collection.compact().unwrap().index
}

#[test]
fn numbers_take_the_bytes_that_their_range_needs() {
    const NANOSECONDS: TimeUnit = TimeUnit::Nanosecond;
    type Draw = fn(i64) -> Value<'static>;
    let cases: [(ColumnType, Draw, f64); 8] = [
        (ColumnType::Bool, |n| (n % 2 == 0).into(), 1.0),
        (ColumnType::Int, |n| (1_900 + n % 125).into(), 1.0),
        (ColumnType::Int, |n| (i64::MAX - n % 70_000).into(), 3.0),
        (ColumnType::Int, |n| [i64::MIN, -1, 0, i64::MAX][n as usize % 4].into(), 8.0),
        (ColumnType::Date, |n| Value::Date(n as i32 % 40_000 - 20_000), 2.0),
        (
            ColumnType::Timestamp(NANOSECONDS),
            |n| Value::Timestamp(n % 9_999 * 86_400_000_000_000, NANOSECONDS),
            2.0,
        ),
        (
            ColumnType::Float32,
            |n| [-0.0, f32::INFINITY, 0.1 * (n % 99 - 50) as f32][n as usize % 3].into(),
            5.0,
        ),
        (ColumnType::Float64, |n| (0.1 * (n % 999 - 500) as f64).into(), 8.0),
    ];
    let mut random = Random(1);
    for (kind, draw, width) in cases {
        let value = |row| if row % 11 == 5 { Value::Null } else { draw(random.below(1 << 30) as i64) };
        let bytes = bytes_per_row(kind, &(0..ROWS).map(value).collect::<Vec<_>>());
        // The fences take up to one byte a row.
        assert!((width - 0.1..width + 1.0).contains(&bytes), "{kind}: {bytes}");
    }
}

#[test]
fn a_repeated_text_is_stored_once() {
    type Draw = fn(usize) -> String;
    let cases: [(Draw, f64); 4] = [
        (|row| ["", "née", "x"][row * row % 7 % 3].repeat(30), 1.3),
        // More distinct text than the dictionary can remember, with the repeats of each in a run.
        (|row| format!("{:<4000}", row / 10), 420.0),
        (|row| format!("{row:020}"), 26.0),
        // One text is too long for a dictionary.
        (|row| "abc".repeat(if row == 7 { 22_000 } else { 1 }), 29.0),
    ];
    for (draw, most_bytes) in cases {
        let texts: Vec<_> = (0..ROWS).map(|row| (row % 11 != 0).then(|| draw(row))).collect();
        let values: Vec<Value> = texts.iter().map(|text| text.as_deref().into()).collect();
        let bytes = bytes_per_row(ColumnType::Text, &values);
        assert!(bytes < most_bytes, "{bytes} is over {most_bytes}");
    }
}
