//! The promised recall, on small versions of the cases that are hard for a walk.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod cases;
mod data;

use khi::{ErrorKind, Hits, Index, Plan, Search};

use cases::CASES;
use data::{Data, Kind};

const QUERIES: usize = 40;
/// So few rows are scanned, unless a walk is forced.
const FEW_ROWS: usize = 4_000;

fn answers<'a>(searches: &[Search<'a>], change: impl Fn(Search<'a>) -> Search<'a>) -> Vec<Hits> {
    searches.iter().map(|search| change(search.clone()).run().unwrap()).collect()
}

/// All rows as `file.khi`, with graphs of this degree.
fn build_file(data: &Data, folder: &std::path::Path, degree: usize) {
    let mut options = khi::BuildOptions::default();
    options.degree = degree;
    let mut builder = khi::Builder::create(folder.join("file.khi"), data.schema(), options).unwrap();
    for (row, point) in data.points.iter().enumerate() {
        builder.push(&point.vector, &data.values(row)).unwrap();
    }
    builder.finish().unwrap();
}

fn walks(answers: &[Hits]) -> usize {
    answers.iter().filter(|hits| hits.stats().plan == Plan::Graph).count()
}

#[test]
fn every_case_keeps_its_recall_in_a_file_and_in_a_collection() {
    for cases in CASES.chunk_by(|a, b| a.kind == b.kind) {
        let (data, folder) = (Data::generate(cases[0].kind, FEW_ROWS), tempfile::tempdir().unwrap());
        data.build(folder.path()).unwrap();
        for case in cases {
            let trial = case.trial(&data, QUERIES);
            for is_collection in [false, true] {
                let (index, filters) = trial.open(folder.path(), is_collection).unwrap();
                let searches = trial.searches(&index, &filters);
                for (k, plan) in [(1, Plan::Auto), (10, Plan::Auto), (100, Plan::Auto), (10, Plan::Graph)] {
                    let recall = trial.recall(&answers(&searches, |search| search.k(k).plan(plan)), k);
                    assert!(recall >= 0.95, "{}, k = {k}, {plan}: {recall}", case.name);
                }
                for asked in [0.9, 0.99, 1.0] {
                    let recall = trial.recall(&answers(&searches, |search| search.recall(asked)), 10);
                    assert!(1.0 - recall <= 1.3 * (1.0 - asked), "{}, asked {asked}: {recall}", case.name);
                }
            }
        }
    }
}

/// Only a file of this size has a record, and so is ever walked or scanned by its own measure.
#[test]
fn the_planner_walks_where_the_trials_went_well_and_scans_where_they_did_not() {
    for (kind, degree, is_walked) in [(Kind::Interests, 32, true), (Kind::Interests, 4, false)] {
        let (data, folder) = (Data::generate(kind, 30_000), tempfile::tempdir().unwrap());
        build_file(&data, folder.path(), degree);
        for (number, case) in CASES.iter().filter(|case| case.kind == kind).enumerate() {
            let trial = case.trial(&data, 2 * QUERIES);
            let (index, filters) = trial.open(folder.path(), false).unwrap();
            let found = answers(&trial.searches(&index, &filters), |search| search.recall(0.9));
            assert!(trial.recall(&found, 10) >= 0.87, "{}, degree {degree}", case.name);
            assert!(number > 0 || (walks(&found) > QUERIES) == is_walked, "degree {degree}");
        }
    }
}

/// Trials that were cut short once counted as perfect, and so let walks pass that were neither good nor cut short.
#[test]
fn rows_without_structure_are_not_walked() {
    let (data, folder) = (Data::generate(Kind::Gaussian, 60_000), tempfile::tempdir().unwrap());
    build_file(&data, folder.path(), 8);
    let trial = CASES.iter().find(|case| case.kind == data.kind).unwrap().trial(&data, QUERIES);
    let (index, filters) = trial.open(folder.path(), false).unwrap();
    for asked in [0.8, 0.9, 0.97] {
        let recall =
            trial.recall(&answers(&trial.searches(&index, &filters), |search| search.recall(asked)), 10);
        assert!(recall >= asked, "asked {asked}: {recall}");
    }
}

/// In a file this small, the planner would seldom find outlines worth their while.
#[cfg(feature = "internals")]
#[test]
fn a_scan_by_outlines_keeps_the_recall_and_spares_most_codes() {
    use khi::internals::{Scan, scanning_by};

    for kind in [Kind::Sentences, Kind::Products, Kind::Dialects] {
        let (data, folder) = (Data::generate(kind, 20_000), tempfile::tempdir().unwrap());
        build_file(&data, folder.path(), 4);
        for (number, case) in CASES.iter().filter(|case| case.kind == kind).enumerate() {
            let trial = case.trial(&data, 2 * QUERIES);
            let (index, filters) = trial.open(folder.path(), false).unwrap();
            let by =
                |scan, k| answers(&trial.searches(&index, &filters), |search| scanning_by(search.k(k), scan));
            for k in [1, 10, 100] {
                assert!(trial.recall(&by(Scan::Outlines, k), k) >= 0.95, "{}, k = {k}", case.name);
            }
            let codes = |scan| by(scan, 10).iter().map(|hits| hits.stats().distances).sum::<u64>();
            assert!(
                number > 0 || kind != Kind::Sentences || 3 * codes(Scan::Outlines) < 2 * codes(Scan::Blocks)
            );
        }
    }
}

#[test]
fn every_copy_of_a_vector_is_found() {
    let (data, folder) = (Data::generate(Kind::Versions, FEW_ROWS), tempfile::tempdir().unwrap());
    build_file(&data, folder.path(), 4);
    let trial = CASES.iter().find(|case| case.kind == data.kind).unwrap().trial(&data, 5 * QUERIES);
    let (index, filters) = trial.open(folder.path(), false).unwrap();
    for plan in [Plan::Graph, Plan::Scan] {
        for hits in answers(&trial.searches(&index, &filters), |search| search.k(20).ef(20).plan(plan)) {
            let copies: Vec<_> = hits.chunk_by(|a, b| a.distance == b.distance).map(<[_]>::len).collect();
            assert_eq!(copies, [5; 4], "{plan}");
        }
    }
}

/// In a plane the rows around a hole form a ring, which the graph does not join all the way round.
#[test]
fn a_walk_crosses_the_hole_that_a_filter_leaves() {
    let (data, folder) = (Data::generate(Kind::Map, 30_000), tempfile::tempdir().unwrap());
    data.build(folder.path()).unwrap();
    let trial = CASES
        .iter()
        .find(|case| case.name == "a map, without the 1,000 nearest")
        .unwrap()
        .trial(&data, QUERIES);
    let (index, filters) = trial.open(folder.path(), false).unwrap();
    let found = answers(&trial.searches(&index, &filters), |search| search.plan(Plan::Graph));
    assert!(walks(&found) > QUERIES / 2 && trial.recall(&found, 10) >= 0.995, "{}", trial.recall(&found, 10));
}

#[test]
fn rows_with_a_common_offset_are_told_apart_under_dot() {
    let (data, folder) = (Data::generate(Kind::Offset, FEW_ROWS), tempfile::tempdir().unwrap());
    data.build(folder.path()).unwrap();
    let index = Index::open(folder.path().join("file.khi")).unwrap();
    index.verify().unwrap();
    let hits = index.search(&data.points[0].vector).plan(Plan::Scan).run().unwrap();
    assert!(hits.stats().distances < FEW_ROWS as u64 * 3 / 4, "{:?}", hits.stats());
}

#[test]
fn a_recall_is_a_share_and_excludes_an_ef() {
    let index = Index::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden/v1/int-ids.khi")).unwrap();
    let query = vec![1.0; index.schema().dimensions()];
    let search = index.search(&query);
    for recall in [0.0, -0.5, 1.01, 95.0, f64::NAN] {
        assert_eq!(search.clone().recall(recall).run().unwrap_err().kind(), ErrorKind::InvalidInput);
    }
    assert!(search.clone().recall(0.9).ef(50).run().unwrap_err().to_string().contains("not both"));
    for plan in [Plan::Auto, Plan::Graph, Plan::Scan] {
        for recall in [1e-300, 0.5, 1.0 - f64::EPSILON] {
            assert_eq!(search.clone().k(3).plan(plan).recall(recall).run().unwrap().len(), 3);
        }
        assert_eq!(search.clone().k(3).plan(plan).recall(1.0).run().unwrap().stats().plan, Plan::Exact);
    }
}
