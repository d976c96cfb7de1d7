//! One writer at a time, and readers that never wait for it.

use std::thread;
use std::time::Duration;

use khi::{ErrorKind, Index};

use crate::support::{add, assert_refused, count, create, ids, listing, row, schema};

#[test]
fn a_thread_does_not_wait_for_itself_and_readers_go_on() {
    let (collection, folder) = create(schema());
    add(&collection, 0..5, 0);
    let batch = collection.add(&schema()).unwrap();
    assert_refused(collection.add(&schema()), ErrorKind::Locked, "another writer");
    assert_refused(collection.delete([1]), ErrorKind::Locked, "another writer");
    assert_eq!(Index::open(&folder).unwrap().len(), 5);
    batch.finish().unwrap();
    assert_eq!(collection.delete([1]).unwrap().removed, 1);
}

#[cfg(windows)]
#[test]
fn the_lock_file_cannot_be_removed_while_it_is_held() {
    let (collection, folder) = create(schema());
    let batch = collection.add(&schema()).unwrap();
    std::fs::remove_file(folder.path().join(".manifest.lock")).unwrap_err();
    assert_refused(collection.compact(), ErrorKind::Locked, "at work");
    drop(batch);
    assert_eq!(listing(&folder), ["manifest"]);
}

#[test]
fn writers_all_get_their_turn() {
    let (mut collection, _folder) = create(schema());
    thread::scope(|scope| {
        for first in [0, 10, 20, 30] {
            let collection = &collection;
            scope.spawn(move || (first..first + 10).for_each(|key| drop(add(collection, key..key + 1, 0))));
        }
    });
    assert_eq!(collection.snapshot().unwrap().len(), 40);

    let _batch = collection.add(&schema()).unwrap();
    collection.set_wait(Duration::from_millis(20));
    assert_refused(collection.delete([1]), ErrorKind::Locked, "another writer");
}

#[test]
fn a_snapshot_outlives_its_files() {
    let (collection, folder) = create(schema());
    let old = add(&collection, 0..5, 0).index;
    add(&collection, 0..3, 1);
    assert!(!listing(&folder).contains(&"segment-0.khi".into()));
    assert_eq!((ids(&old), count(&old, "version = 0")), (vec![0, 1, 2, 3, 4], 5));
    assert_eq!(ids(&old.refresh().unwrap()), [3, 4, 0, 1, 2]);
}

/// Commit `n` leaves 100 rows, of which 10 have version `n`, and removes the files of the one before.
#[test]
fn readers_that_open_during_commits_see_whole_generations() {
    let (collection, folder) = create(schema());
    add(&collection, 0..100, 1);
    add(&collection, 0..10, 2);
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for version in 3..60 {
                let first = version % 2 * 10;
                add(&collection, first..first + 10, version);
            }
        });
        let mut last = Index::open(&folder).unwrap();
        while !writer.is_finished() {
            for index in [Index::open(&folder).unwrap(), last.refresh().unwrap()] {
                let generation = index.generation().unwrap();
                assert!(index.generation() >= last.generation());
                assert_eq!((index.len(), count(&index, &format!("version >= {generation}"))), (100, 10));
                last = index;
            }
        }
    });
}

/// Each edit gives a document another number of chunks under new keys, all with the edit's number as their version.
#[test]
fn a_reader_never_sees_a_replaced_document_missing_or_mixed() {
    let chunks = |version: i64| 1 + version % 4;
    let (collection, folder) = create(schema());
    add(&collection, -200..0, 0);
    let mut reader = add(&collection, 0..1, 0).index;
    let document = reader.filter("key >= 0").unwrap();
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for version in 1..80 {
                let mut batch = collection.add(&schema()).unwrap();
                batch.replace(&document).unwrap();
                for (vector, values) in (0..chunks(version)).map(|chunk| row(10 * version + chunk, version)) {
                    batch.push(&vector, &values).unwrap();
                }
                assert_eq!(batch.finish().unwrap().removed, chunks(version - 1) as u64);
            }
        });
        while !writer.is_finished() {
            reader = reader.refresh().unwrap();
            for index in [&reader, &Index::open(&folder).unwrap()] {
                let hits = index.search([0.0, 0.0]).filter(&document).run().unwrap();
                let versions =
                    Vec::from_iter(hits.iter().map(|hit| index.row(hit).unwrap().vector()[1] as i64));
                let version = index.generation().unwrap() as i64 - 2;
                assert_eq!(versions, vec![version; chunks(version) as usize]);
            }
        }
    });
}
