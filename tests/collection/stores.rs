//! No merge changes a vector, whatever its precision.

use std::collections::BTreeMap;
use std::ops::Range;

use khi::{Collection, ColumnType, Index, Metric, Schema, Store};
use tempfile::TempDir;

use crate::support::{listing, options};

/// Not a multiple of 64, so that a decoded code has lost its padding, and would not round to itself.
const DIMENSIONS: usize = 40;

fn create(store: Store, metric: Metric) -> (Collection, TempDir) {
    let schema =
        Schema::new(DIMENSIONS).with_metric(metric).with_column("key", ColumnType::Int).with_id("key");
    let (folder, mut options) = (tempfile::tempdir().unwrap(), options());
    options.store = store;
    Collection::create(&folder, schema, options).unwrap();
    // A later writer learns the store from the manifest.
    (Collection::open(&folder).unwrap(), folder)
}

/// The rows drift, so that each batch has another centre.
fn given(key: i64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(key as u64);
    (0..DIMENSIONS).map(|_| 10.0 * (random.f32() - 0.5) + key as f32 / 200.0).collect()
}

fn add(collection: &Collection, keys: Range<i64>) -> Index {
    let mut batch = collection.add(collection.schema()).unwrap();
    keys.for_each(|key| batch.push(&given(key), &[key.into()]).unwrap());
    batch.finish().unwrap().index
}

/// Asserts that each row has the vector that it had when it was first seen, and that this is near the given one.
fn assert_unchanged(index: &Index, seen: &mut BTreeMap<i64, Vec<f32>>) {
    index.verify().unwrap();
    for row in index.rows().map(Result::unwrap) {
        let (key, vector) = (row.id().unwrap().as_int().unwrap(), row.vector());
        assert_eq!(*seen.entry(key).or_insert_with(|| vector.to_vec()), *vector, "row {key}");
        assert!(
            vector.iter().zip(given(key)).all(|(stored, given)| (stored - given).abs() < 0.2),
            "row {key}"
        );
    }
}

#[test]
fn repeated_merges_keep_every_bit_and_the_store() {
    for (store, metric) in [
        (Store::F16, Metric::L2),
        (Store::Codes, Metric::L2),
        (Store::Codes, Metric::Cosine),
        (Store::Codes, Metric::Dot),
    ] {
        let ((mut collection, folder), mut seen) = (create(store, metric), BTreeMap::new());
        for round in 0..12 {
            collection.options_mut().seed = round as u64;
            assert_unchanged(&add(&collection, 30 * round..30 * (round + 1)), &mut seen);
            // In time this removes every row of the first batches.
            collection.delete(10 * round..10 * (round + 1)).unwrap();
            if round % 3 == 2 {
                assert_unchanged(&collection.compact().unwrap().index, &mut seen);
            }
        }
        let [_manifest, segment] = &listing(&folder)[..] else { panic!("not compacted") };
        let merged = Index::open(folder.path().join(segment)).unwrap();
        assert_eq!((merged.len(), merged.build_options().store), (240, store));
    }
}

#[test]
fn segments_of_different_stores_merge_into_f32() {
    let ((mut collection, folder), mut seen) = (create(Store::Codes, Metric::Cosine), BTreeMap::new());
    for (store, keys) in [(Store::Codes, 0..200), (Store::F16, 200..240), (Store::F32, 240..245)] {
        collection.options_mut().store = store;
        assert_unchanged(&add(&collection, keys), &mut seen);
    }
    assert_eq!(seen[&240], given(240));
    assert_unchanged(&Collection::open(&folder).unwrap().compact().unwrap().index, &mut seen);
    let merged = Index::open(folder.path().join(&listing(&folder)[1])).unwrap();
    assert_eq!((merged.len(), merged.build_options().store), (245, Store::F32));
}

#[cfg(feature = "internals")]
#[test]
fn the_workers_of_jobs_share_a_quantizer() {
    use khi::internals::collection::{Job, segment_builder};

    let ((mut collection, folder), mut seen) = (create(Store::Codes, Metric::L2), BTreeMap::new());
    let options = collection.options_mut().clone();
    for first in [0, 100] {
        let job = Job::start(&collection).unwrap();
        let mut model = job.start_model(&options).unwrap().unwrap();
        (first..first + 100).step_by(5).for_each(|key| model.push(&given(key), &[]).unwrap());
        model.finish().unwrap();
        let files = [first, first + 50].map(|start| {
            let path = job.folder().join(format!("{start}.khi"));
            let mut builder = segment_builder(&path, collection.schema().clone(), options.clone()).unwrap();
            (start..start + 50).for_each(|key| builder.push(&given(key), &[key.into()]).unwrap());
            builder.finish().map(|_| path).unwrap()
        });
        assert_unchanged(&job.commit(&files).unwrap().index, &mut seen);
    }
    assert_unchanged(&collection.compact().unwrap().index, &mut seen);
    let merged = Index::open(folder.path().join(&listing(&folder)[1])).unwrap();
    assert_eq!((merged.len(), merged.build_options().store), (200, Store::Codes));
}

#[test]
fn odd_first_rows_do_not_coarsen_the_codes_of_later_ones() {
    for odd_rows in [1, 40] {
        let (folder, schema, mut random) =
            (tempfile::tempdir().unwrap(), khi::Schema::new(64), fastrand::Rng::with_seed(1));
        let mut options = khi::BuildOptions::default();
        options.store = Store::Codes;
        let collection = khi::Collection::create(&folder, schema.clone(), options).unwrap();
        let mut given = Vec::new();
        for (rows, offset) in [(odd_rows, 100.0), (1, 0.0), (300, 0.0)] {
            let mut batch = collection.add(&schema).unwrap();
            for _ in 0..rows {
                given.push([(); 64].map(|()| offset + random.f32() - 0.5));
                batch.push(&given[given.len() - 1], &[]).unwrap();
            }
            batch.finish().unwrap();
        }
        for (row, given) in collection.snapshot().unwrap().rows().zip(&given).skip(odd_rows) {
            assert!(
                row.unwrap().vector().iter().zip(given).all(|(stored, given)| (stored - given).abs() < 0.05)
            );
        }
    }
}
