//! The work that a search saves on later segments and deleted rows, and the recall that it keeps.

use fastrand::Rng;
use khi::{Collection, ColumnType, Index, Plan, Schema};
use tempfile::TempDir;

use crate::support::create;

const DIMENSIONS: usize = 16;
const LARGE: i64 = 3_000;
const SMALL: i64 = 600;

fn vector(random: &mut Rng, offset: f32) -> [f32; DIMENSIONS] {
    std::array::from_fn(|_| offset + random.f32())
}

/// A large segment, and a small one that lies `offset` away in each dimension.
fn two_segments(offset: f32) -> (Collection, TempDir) {
    let (collection, folder) = create(Schema::new(DIMENSIONS).with_column("batch", ColumnType::Int));
    let mut random = Rng::with_seed(1);
    for (number, (rows, offset)) in (0..).zip([(LARGE, 0.0), (SMALL, offset)]) {
        let mut batch = collection.add(collection.schema()).unwrap();
        (0..rows).for_each(|_| batch.push(&vector(&mut random, offset), &[i64::into(number)]).unwrap());
        batch.finish().unwrap();
    }
    (collection, folder)
}

fn segment(collection: &Collection, number: u32) -> Index {
    Index::open(collection.path().join(format!("segment-{number}.khi"))).unwrap()
}

/// The recall, the hops and the distances of walks with the default effort.
fn walk(index: &Index, filter: &str, offset: f32) -> (f64, u64, u64) {
    let (filter, mut random) = (index.filter(filter).unwrap(), Rng::with_seed(2));
    let (mut found, mut hops, mut distances) = (0, 0, 0);
    for _ in 0..100 {
        let query = vector(&mut random, offset);
        let [hits, exact] = [Plan::Graph, Plan::Exact]
            .map(|plan| index.search(query).filter(&filter).plan(plan).run().unwrap());
        assert_eq!(hits.stats().plan, Plan::Graph);
        found += hits.iter().filter(|hit| hit.distance <= exact[9].distance).count();
        (hops, distances) = (hops + hits.stats().hops, distances + hits.stats().distances);
    }
    (found as f64 / 1_000.0, hops, distances)
}

#[test]
fn a_small_segment_gets_a_short_walk() {
    let (collection, _folder) = two_segments(0.0);
    let (recall, hops, _) = walk(&collection.snapshot().unwrap(), "", 0.0);
    let [large, small] = [0, 1].map(|number| walk(&segment(&collection, number), "", 0.0).1);
    assert!(
        recall >= 0.98 && hops - large < small * 2 / 3,
        "{recall}, {hops} hops against {large} + {small}"
    );
}

#[test]
fn a_small_segment_that_has_the_nearest_rows_gets_a_whole_walk() {
    let (collection, _folder) = two_segments(1.0);
    let (recall, hops, _) = walk(&collection.snapshot().unwrap(), "", 1.0);
    let [large, small] = [0, 1].map(|number| walk(&segment(&collection, number), "", 1.0).1);
    assert!(recall >= 0.98 && hops == large + small, "{recall}, {hops} hops against {large} + {small}");
}

#[test]
fn a_segment_that_the_filter_rules_out_costs_no_distance() {
    let (collection, _folder) = two_segments(0.0);
    for number in [0, 1] {
        let [whole, alone] = [collection.snapshot().unwrap(), segment(&collection, number)]
            .map(|index| walk(&index, &format!("batch = {number}"), 0.0));
        assert_eq!(whole, alone);
    }
}

#[test]
fn recall_holds_however_many_rows_are_deleted() {
    let (mut collection, _folder) = two_segments(0.0);
    // So small a file would have no level below the root's for a walk to go on to.
    collection.options_mut().all_levels = true;
    let (.., undeleted) = walk(&collection.compact().unwrap().index, "", 0.0);
    for tenths in [1, 3, 5, 8] {
        let index = collection.delete((0..LARGE + SMALL).filter(|id| id % 10 < tenths)).unwrap().index;
        let (recall, _, distances) = walk(&index, "", 0.0);
        assert!(recall >= 0.97, "{recall} with {tenths} tenths deleted");
        assert!(tenths > 1 || distances < undeleted * 11 / 10, "{distances} distances against {undeleted}");
    }
}

#[test]
fn no_tie_is_lost_between_pages_when_segments_merge() {
    for kind in [khi::ColumnType::Int, khi::ColumnType::Text] {
        let (folder, schema) =
            (tempfile::tempdir().unwrap(), khi::Schema::new(1).with_column("key", kind).with_id("key"));
        let collection = khi::Collection::create(&folder, schema.clone(), Default::default()).unwrap();
        let add = |keys: std::ops::Range<i64>, place: f32| {
            let mut batch = collection.add(&schema).unwrap();
            for (key, text) in keys.rev().map(|key| (key, format!("chunk {key}"))) {
                batch
                    .push(&[place], &[if kind == khi::ColumnType::Int { key.into() } else { (&text).into() }])
                    .unwrap();
            }
            batch.finish().unwrap().index
        };
        let mut page = add(-10..10, 1.0).search([1.0]).k(3).run().unwrap();
        let mut seen = std::collections::HashSet::new();
        for number in 10..17 {
            assert!(page.iter().all(|hit| hit.distance > 0.0 || seen.insert(hit.id.clone())));
            page = add(number..number + 1, 9.0).search([1.0]).k(3).after(&page.cursor()).run().unwrap();
        }
        assert_eq!(seen.len(), 20);
    }
}
