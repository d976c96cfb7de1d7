//! Any text as a filter, on a file with every type of column and on one with words and places.
#![no_main]

use std::sync::LazyLock;

use khi::{ErrorKind, Index, Plan};

const GOLDEN: [&[u8]; 2] =
    [include_bytes!("../../tests/golden/v2/lists.khi"), include_bytes!("../../tests/golden/v3/words.khi")];
static INDEXES: LazyLock<[Index; 2]> =
    LazyLock::new(|| GOLDEN.map(|bytes| Index::from_bytes(bytes).expect("a golden file")));

libfuzzer_sys::fuzz_target!(|text: &str| INDEXES.iter().for_each(|index| check(index, text)));

fn check(index: &Index, text: &str) {
    let filter = match index.filter(text) {
        Ok(filter) => filter,
        Err(error) => return assert_eq!(error.kind(), ErrorKind::InvalidFilter, "{error}"),
    };
    let count = index.count(&filter).expect("a count");
    assert_eq!(index.rows_where(&filter).expect("a listing").count() as u64, count);
    let query = vec![1.0; index.schema().dimensions()];
    let hits = index.search(&query).filter(&filter).k(3).plan(Plan::Exact).run().expect("a search");
    assert_eq!(hits.len() as u64, count.min(3));

    // No row passes a filter and its negation, and negating twice changes nothing.
    let count_of = |text: String| index.filter(&text).and_then(|filter| index.count(&filter)).ok();
    assert!(count_of(format!("({text}\n) and not ({text}\n)")).is_none_or(|both| both == 0));
    assert!(count_of(format!("not (not ({text}\n))")).is_none_or(|again| again == count));
}
