//! Any rows and options are built, verified, and searched under every plan against brute force. Any texts are found by
//! their own words, in every language.
#![no_main]

use std::collections::HashSet;
use std::sync::LazyLock;

use khi::{
    BuildOptions, Builder, ColumnType, ErrorKind, Id, Index, Language, Metric, Plan, Schema, Store, Value,
    col,
};
use libfuzzer_sys::arbitrary::{Result, Unstructured};

/// From where squares underflow to where they overflow.
const SCALES: [f32; 8] = [1.0, 1.0, 1.0, 1e-3, 1e4, 1e-20, 1e-42, 1e17];
const FLOATS: [f64; 8] = [0.0, -0.0, 0.1, -2.5, 1e300, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
const TEXTS: [&str; 6] = ["", "a", "a\0", "ab", "b", "é"];
const MOST_ROWS: usize = 300;

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().expect("a scratch folder"));

struct Row {
    vector: Vec<f32>,
    number: Option<i64>,
    float: f64,
    text: &'static str,
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    match data {
        [b'w', language, texts @ ..] => find_texts(*language, &String::from_utf8_lossy(texts)),
        _ => _ = run(&mut Unstructured::new(data)),
    }
});

/// Each line is a row.
fn find_texts(language: u8, texts: &str) {
    let schema = Schema::new(1).with_column("text", ColumnType::Text).with_words(["text"]);
    let language = Language::ALL.get(usize::from(language) % (Language::ALL.len() + 1)).copied();
    let schema = language.into_iter().fold(schema, Schema::with_language);
    let mut options = BuildOptions::default();
    (options.memory, options.threads) = (Some(64 << 20), Some(1));
    let path = FOLDER.path().join("words.khi");
    let mut builder = Builder::create(path, schema, options).expect("a builder");
    let texts = Vec::from_iter(texts.split('\n').take(MOST_ROWS));
    texts.iter().for_each(|&text| builder.push(&[0.0], &[text.into()]).expect("a row"));
    let index = builder.finish().expect("a build");
    index.verify().expect("a sound file");
    for (row, text) in (0..).zip(&texts) {
        let ranked = index.search_text(text).k(texts.len()).run().expect("a search");
        let own = index.filter_expr(&col("text").matches(text).and(col("id").eq(row))).expect("a filter");
        // A text without a word finds nothing.
        assert_eq!(ranked.iter().any(|hit| hit.id == Id::Int(row)), !ranked.is_empty());
        assert_eq!(index.count(&own).expect("a count"), u64::from(!ranked.is_empty()));
    }
}

fn run(input: &mut Unstructured) -> Result<()> {
    let metric = *input.choose(&[Metric::L2, Metric::Cosine, Metric::Dot])?;
    let dimensions = *input.choose(&[1, 2, 3, 17, 65, 130])?;
    let query = vector(input, dimensions)?;
    let (k, ef) = (input.int_in_range(0..=40)?, input.int_in_range(0..=40)?);
    let (low, high) = (input.arbitrary::<i8>()?.into(), input.arbitrary::<i8>()?.into());
    let (float, text) = (*input.choose(&FLOATS[..7])?, *input.choose(&TEXTS)?);
    let Some((index, rows)) = build(input, Schema::new(dimensions).with_metric(metric))? else {
        return Ok(());
    };
    index.verify().expect("a sound file");

    let expr = col("number").between(low, high).or(col("float").lt(float).and(col("text").ge(text)));
    let passes = |row: &Row| {
        row.number.is_some_and(|number| (low..=high).contains(&number))
            || (row.float < float && row.text >= text)
    };
    let filters = [index.filter("").expect("no filter"), index.filter_expr(&expr).expect("a filter")];
    for (filter, passes) in filters.iter().zip([&(|_: &Row| true) as &dyn Fn(&Row) -> bool, &passes]) {
        let mut nearest: Vec<_> =
            rows.iter().filter(|row| passes(row)).map(|row| distance(metric, &query, &row.vector)).collect();
        nearest.sort_by(f32::total_cmp);
        assert_eq!(index.count(filter).expect("a count"), nearest.len() as u64);
        for plan in [Plan::Auto, Plan::Graph, Plan::Scan, Plan::Exact] {
            let hits = match index.search(&query).filter(filter).k(k).ef(ef).plan(plan).run() {
                Ok(hits) => hits,
                Err(error) => {
                    assert!(error.to_string().contains("the query"), "{error}");
                    return Ok(());
                }
            };
            assert_eq!(hits.len(), k.min(nearest.len()), "{plan}");
            assert_eq!(hits.iter().map(|hit| &hit.id).collect::<HashSet<_>>().len(), hits.len(), "{plan}");
            assert!(hits.is_sorted_by(|a, b| a.distance <= b.distance), "{plan}");
            for (hit, &best) in hits.iter().zip(&nearest) {
                let row = &rows[hit.id.as_int().expect("a position") as usize];
                assert!(passes(row), "{plan}");
                assert_close(hit.distance, distance(metric, &query, &row.vector));
                if plan == Plan::Exact {
                    assert_close(hit.distance, best);
                }
            }
        }
    }
    Ok(())
}

/// Uses up the input. Rows that the builder refuses are left out, and the others get the vectors that are stored.
/// There is no index if a row turns out to have no code.
fn build(input: &mut Unstructured, schema: Schema) -> Result<Option<(Index, Vec<Row>)>> {
    let mut options = BuildOptions::default();
    (options.memory, options.threads) = (Some(64 << 20), Some(1));
    (options.degree, options.ef_build) = (input.int_in_range(4..=12)?, input.int_in_range(1..=20)?);
    (options.leaf_size, options.balance) = (input.int_in_range(1..=40)?, *input.choose(&[1.01, 3.0, 10.0])?);
    (options.seed, options.all_levels) = (input.arbitrary::<u8>()?.into(), input.arbitrary()?);
    let store = *input.choose(&[Store::F32, Store::F16, Store::Codes])?;
    options.store = store;
    let dimensions = schema.dimensions();
    let schema = schema
        .with_column("number", ColumnType::Int)
        .with_column("float", ColumnType::Float64)
        .with_column("text", ColumnType::Text)
        .with_split_on(["number", "text", "float"].into_iter().take(input.int_in_range(0..=3)?));

    let path = FOLDER.path().join("index.khi");
    _ = std::fs::remove_file(&path); // A build without rows would not replace the last input's index.
    let mut builder = Builder::create(path, schema, options).expect("a builder");
    let mut rows = Vec::new();
    while !input.is_empty() && rows.len() < MOST_ROWS {
        let row = Row {
            vector: vector(input, dimensions)?,
            number: Some(input.arbitrary::<i8>()?.into()).filter(|number| number % 16 != 15),
            float: *input.choose(&FLOATS)?,
            text: input.choose(&TEXTS)?,
        };
        match builder.push(&row.vector, &[row.number.into(), row.float.into(), Value::Text(row.text)]) {
            Ok(()) => rows.push(row),
            Err(error) => assert_eq!(error.kind(), ErrorKind::InvalidInput),
        }
    }
    let index = match builder.finish() {
        Err(error) if store == Store::Codes && error.row().is_some() => return Ok(None),
        finished => finished.expect("a build"),
    };
    for (row, stored) in rows.iter_mut().zip(index.rows()) {
        let given = std::mem::replace(&mut row.vector, stored.expect("a row").vector().into_owned());
        assert!(store != Store::F32 || given == row.vector);
    }
    Ok(Some((index, rows)))
}

/// Three small integers in turn, times a scale. Few bytes make a row, and sums of products are all but exact.
fn vector(input: &mut Unstructured, dimensions: usize) -> Result<Vec<f32>> {
    let (scale, parts) = (*input.choose(&SCALES)?, input.arbitrary::<[i8; 3]>()?);
    Ok(parts.iter().cycle().take(dimensions).map(|&part| f32::from(part) * scale).collect())
}

fn distance(metric: Metric, a: &[f32], b: &[f32]) -> f32 {
    let sum = |a: &[f32], b: &[f32], term: fn(f64, f64) -> f64| -> f64 {
        a.iter().zip(b).map(|(&a, &b)| term(a.into(), b.into())).sum()
    };
    let dot = |a, b| sum(a, b, |a, b| a * b);
    (match metric {
        Metric::L2 => sum(a, b, |a, b| (a - b) * (a - b)),
        Metric::Cosine => 1.0 - dot(a, b) / (dot(a, a) * dot(b, b)).sqrt(),
        _ => -dot(a, b),
    }) as f32
}

#[track_caller]
fn assert_close(found: f32, expected: f32) {
    assert!(
        found == expected || (found - expected).abs() <= 1e-4 * expected.abs() + 1e-9,
        "{found} is not {expected}"
    );
}
