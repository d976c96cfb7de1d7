//! Any text as a filter on a file with every type of column.
#![no_main]

use std::sync::LazyLock;

use khi::{ErrorKind, Index, Plan};

static INDEX: LazyLock<Index> = LazyLock::new(|| {
    Index::from_bytes(include_bytes!("../../tests/golden/v2/lists.khi")).expect("a golden file")
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let filter = match INDEX.filter(text) {
        Ok(filter) => filter,
        Err(error) => return assert_eq!(error.kind(), ErrorKind::InvalidFilter, "{error}"),
    };
    let count = INDEX.count(&filter).expect("a count");
    assert_eq!(INDEX.rows_where(&filter).expect("a listing").count() as u64, count);
    let query = vec![1.0; INDEX.schema().dimensions()];
    let hits = INDEX.search(&query).filter(&filter).k(3).plan(Plan::Exact).run().expect("a search");
    assert_eq!(hits.len() as u64, count.min(3));

    // No row passes a filter and its negation, and negating twice changes nothing.
    let count_of = |text: String| INDEX.filter(&text).and_then(|filter| INDEX.count(&filter)).ok();
    assert!(count_of(format!("({text}\n) and not ({text}\n)")).is_none_or(|both| both == 0));
    assert!(count_of(format!("not (not ({text}\n))")).is_none_or(|again| again == count));
});
