//! Writers that the lock has failed to keep apart: the later one wins, and the earlier does no harm.

use std::fs;
use std::ops::ControlFlow;

use khi::{Batch, Collection, ErrorKind, Phase};

use crate::support::{add, assert_refused, create, ids, listing, row, schema};

fn remove_lock(collection: &Collection) {
    fs::remove_file(collection.path().join(".manifest.lock")).unwrap();
}

fn start_batch(collection: &Collection, key: i64) -> Batch {
    let (mut batch, (vector, values)) = (collection.add(&schema()).unwrap(), row(key, 0));
    batch.push(&vector, &values).unwrap();
    batch
}

#[track_caller]
fn assert_holds(collection: &Collection, keys: impl IntoIterator<Item = i64>) {
    let index = collection.snapshot().unwrap();
    index.verify().unwrap();
    assert_eq!(ids(&index), Vec::from_iter(keys));
}

#[test]
fn a_displaced_batch_neither_commits_nor_cleans_up() {
    for is_finished in [false, true] {
        let (collection, folder) = create(schema());
        add(&collection, 0..5, 0);
        let displaced = start_batch(&collection, 99);
        remove_lock(&collection);
        add(&collection, 5..9, 0);
        let before = listing(&folder);
        if is_finished {
            assert_refused(displaced.finish(), ErrorKind::Locked, "taken over");
        } else {
            drop(displaced);
        }
        assert_holds(&collection, 0..9);
        assert_eq!(listing(&folder), before);
    }
}

#[test]
fn a_displaced_batch_leaves_the_next_writers_lock_and_files_alone() {
    let (collection, _folder) = create(schema());
    let displaced = start_batch(&collection, 99);
    remove_lock(&collection);
    let later = start_batch(&collection, 0);
    assert_refused(displaced.finish(), ErrorKind::Locked, "taken over");
    assert_refused(collection.compact(), ErrorKind::Locked, "at work");
    later.finish().unwrap();
    assert_holds(&collection, [0]);
}

#[test]
fn a_writer_that_is_displaced_in_its_merge_removes_nothing() {
    let (collection, _folder) = create(schema());
    add(&collection, 0..5, 0);
    let (mut batch, other) = (start_batch(&collection, 99), collection.clone());
    batch.on_progress(move |progress| {
        if (progress.phase, progress.rows, progress.fraction) == (Phase::Syncing, 6, 1.0) {
            remove_lock(&other);
            add(&other, 5..9, 0);
        }
        ControlFlow::Continue(())
    });
    assert_refused(batch.finish(), ErrorKind::Locked, "taken over");
    assert_holds(&collection, 0..9);
}

#[test]
fn a_manifest_that_is_copied_in_under_a_writer_keeps_its_files() {
    let [(collection, folder), (other, other_folder)] = [(); 2].map(|()| create(schema()));
    (0..3).for_each(|key| drop(add(&other, key..key + 1, 0)));
    let batch = start_batch(&collection, 99);
    for name in listing(&other_folder) {
        fs::copy(other_folder.path().join(&name), folder.path().join(name)).unwrap();
    }
    assert_refused(batch.finish(), ErrorKind::Locked, "taken over");
    assert_holds(&collection, 0..3);
}

#[test]
fn a_collection_that_is_renamed_into_place_under_a_writer_is_left_alone() {
    let [(collection, folder), (other, other_folder)] = [(); 2].map(|()| create(schema()));
    add(&other, 0..3, 0);
    let (batch, aside) = (start_batch(&collection, 99), tempfile::tempdir().unwrap());
    fs::rename(&folder, aside.path().join("old")).unwrap();
    fs::rename(&other_folder, &folder).unwrap();
    assert_refused(batch.finish(), ErrorKind::Locked, "taken over");
    assert_holds(&collection, 0..3);
}
