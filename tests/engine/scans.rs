//! Each way of scanning against brute force, and that a filter's memory changes no answer.

use khi::internals::{Scan, scanning_by};
use khi::{BuildOptions, Collection, ColumnType, Filter, Index, Metric, Plan, Schema, Value};

use crate::data::{Data, Random};

const ROWS: usize = 9_000;
const SCANS: [Scan; 3] = [Scan::Blocks, Scan::Sketches, Scan::Clusters];

/// Given a row's id and its values of `a` and `b`, where a multiple of ten in `b` is null.
type Passes = fn(i64, i64, Option<i64>) -> bool;

const FILTERS: [(&str, Passes); 8] = [
    ("", |_, _, _| true),
    ("a between 100 and 600 and b < 700", |_, a, b| (100..=600).contains(&a) && b.is_some_and(|b| b < 700)),
    ("a < 100 or b is null", |_, a, b| a < 100 || b.is_none()),
    ("not b between 50 and 950", |_, _, b| b.is_some_and(|b| !(50..=950).contains(&b))),
    ("a = 7 and b > 500", |_, a, b| a == 7 && b > Some(500)),
    ("a > 2000", |_, _, _| false),
    ("id in (5, 17, 8999, 9000, -1) or a = 3", |id, a, _| [5, 17, 8_999].contains(&id) || a == 3),
    ("id not in (1, 2, 3, 4) and a < 50", |id, a, _| !(1..=4).contains(&id) && a < 50),
];

fn values([a, b]: [i64; 2]) -> (i64, Option<i64>) {
    (a, (b % 10 != 0).then_some(b))
}

fn collection(data: &Data, folder: &tempfile::TempDir) -> Collection {
    let schema = Schema::new(data.queries[0].len()).with_metric(data.metric);
    let schema = schema.with_column("a", ColumnType::Int).with_column("b", ColumnType::Int);
    let mut options = BuildOptions::default();
    (options.degree, options.ef_build) = (8, 10);
    let collection = Collection::create(folder, schema, options).unwrap();
    let mut batch = collection.add(collection.schema()).unwrap();
    for (vector, (a, b)) in data.vectors.iter().zip(data.attributes.iter().copied().map(values)) {
        batch.push(vector, &[Value::Int(a), b.into()]).unwrap();
    }
    batch.finish().unwrap();
    collection
}

fn ids(hits: khi::Hits) -> Vec<usize> {
    hits.iter().map(|hit| hit.id.as_int().unwrap() as usize).collect()
}

fn check(
    data: &Data,
    index: &Index,
    filter: &Filter,
    (text, passes): (&str, Passes),
    is_live: impl Fn(usize) -> bool,
) {
    let is_match = |&row: &usize| {
        let (a, b) = values(data.attributes[row]);
        is_live(row) && passes(row as i64, a, b)
    };
    let (matching, mut found, mut wanted) =
        ((0..ROWS).filter(is_match).collect::<Vec<_>>(), [0; SCANS.len()], 0);
    for query in &data.queries[..24] {
        let mut nearest: Vec<_> = matching.iter().map(|&row| (data.distance(query, row), row)).collect();
        nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
        nearest.truncate(10);
        wanted += nearest.len();
        for (scan, found) in SCANS.into_iter().zip(&mut found) {
            let run = |filter| ids(scanning_by(index.search(query).filter(filter), scan).run().unwrap());
            let (fresh, hits) = (index.filter(text).unwrap(), run(filter));
            assert_eq!(hits, run(&fresh), "{text}, {scan:?}");
            assert!(hits.len() == nearest.len() && hits.iter().all(is_match), "{text}, {scan:?}: {hits:?}");
            *found += nearest.iter().filter(|(_, row)| hits.contains(row)).count();
        }
    }
    assert!(found.iter().all(|&found| 100 * found >= 97 * wanted), "{text}: {found:?} of {wanted}");
}

#[test]
fn every_scan_finds_the_nearest_matches_with_a_kept_filter_as_with_a_new_one() {
    for (seed, metric) in [(1, Metric::L2), (2, Metric::Cosine), (3, Metric::Dot)] {
        let (data, folder) = (Data::clustered(seed, ROWS, 12, metric), tempfile::tempdir().unwrap());
        let collection = collection(&data, &folder);
        let before = collection.snapshot().unwrap();
        collection.delete((0..ROWS as i64).step_by(3)).unwrap();
        let after = before.refresh().unwrap();
        for case in FILTERS {
            let kept = before.filter(case.0).unwrap();
            check(&data, &before, &kept, case, |_| true);
            check(&data, &after, &kept, case, |row| row % 3 != 0);
        }
    }
}

#[test]
fn long_lists_of_ids_pass_just_their_rows() {
    let (data, mut random) = (Data::clustered(4, ROWS, 4, Metric::L2), Random(5));
    let index = data.build();
    for length in [1, 40, 3_000] {
        let mut listed: Vec<_> = (0..length).map(|_| random.below(ROWS + 500) as i64).collect();
        let test = khi::col("id").is_in(listed.clone());
        listed.sort_unstable();
        for (expr, is_in) in [(test.clone(), true), (!test, false)] {
            let filter = index.filter_expr(&expr).unwrap();
            let passing =
                index.rows_where(&filter).unwrap().map(|row| row.unwrap().id().unwrap().as_int().unwrap());
            assert!(passing.eq((0..ROWS as i64).filter(|id| listed.binary_search(id).is_ok() == is_in)));
        }
    }
}

/// Positions count up without a gap, and so need no search. These ids do.
#[test]
fn lists_and_ranges_of_sparse_ids_pass_just_their_rows() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Random(9));
    let text = |number: i64| format!("{number:06}");
    for kind in [ColumnType::Int, ColumnType::Text] {
        let schema = Schema::new(1).with_column("key", kind).with_id("key");
        let mut builder =
            khi::Builder::create(folder.path().join("ids.khi"), schema, BuildOptions::default()).unwrap();
        let stored: Vec<i64> = (0..6_000).filter(|_| random.below(2) == 0).collect();
        for &id in &stored {
            let spelled = text(id);
            builder
                .push(&[id as f32], &[if kind == ColumnType::Int { id.into() } else { (&spelled).into() }])
                .unwrap();
        }
        let index = builder.finish().unwrap();
        let literal =
            |id: i64| if kind == ColumnType::Int { id.to_string() } else { format!("'{}'", text(id)) };
        for length in [1, 2, 3, 7, 64, 65, 1_000, 5_000] {
            let (listed, low) =
                (Vec::from_iter((0..length).map(|_| random.below(6_100) as i64)), random.below(6_000) as i64);
            let list = listed.iter().map(|&id| literal(id)).collect::<Vec<_>>().join(",");
            let filter = index
                .filter(&format!("key in ({list}) or key between {} and {}", literal(low), literal(low + 5)))
                .unwrap();
            let passing = index.rows_where(&filter).unwrap().map(|row| row.unwrap().vector()[0] as i64);
            assert!(
                passing.eq(stored
                    .iter()
                    .copied()
                    .filter(|id| listed.contains(id) || (low..=low + 5).contains(id)))
            );
        }
    }
}

#[test]
fn a_walk_that_screens_long_codes_keeps_its_recall_on_fewer_of_them() {
    let mut data = Data::clustered(6, 3_000, 12, Metric::L2);
    let cost = |data: &Data| {
        let index = data.build();
        data.check(&index, 10, |_| [0..=999, 0..=999]).assert_recall_of_real_walks();
        let stats = data
            .queries
            .iter()
            .map(|query| index.search(query).ef(20).plan(Plan::Graph).run().unwrap().stats().clone());
        stats.map(|stats| stats.distances).sum::<u64>()
    };
    let short = cost(&data);
    data.vectors.iter_mut().chain(&mut data.queries).for_each(|vector| vector.resize(300, 0.0));
    let long = cost(&data);
    assert!(long < short * 3 / 4, "{long} against {short}");
}

/// Twenty copies of one row once passed for twenty witnesses that no nearer row lay in a farther cluster.
#[test]
fn near_copies_do_not_end_a_scan_by_clusters_early() {
    const COPIES: usize = 30;
    let (mut data, mut random) = (Data::clustered(7, 24_000, 12, Metric::L2), Random(8));
    for rows in data.vectors.chunks_mut(COPIES).chain(data.queries.chunks_mut(1)) {
        let original: Vec<f32> = (0..12).map(|_| random.normal()).collect();
        rows.iter_mut()
            .for_each(|row| *row = original.iter().map(|value| value + 0.01 * random.normal()).collect());
    }
    let mut options = BuildOptions::default();
    (options.degree, options.ef_build) = (4, 1);
    let (index, mut found) = (data.build_with(options), 0);
    for query in &data.queries {
        let search = index.search(query).k(60);
        let exact = ids(search.clone().plan(Plan::Exact).run().unwrap());
        found += ids(scanning_by(search, Scan::Clusters).run().unwrap())
            .iter()
            .filter(|id| exact.contains(id))
            .count();
    }
    assert!(100 * found >= 95 * 60 * data.queries.len(), "{found}");
}
