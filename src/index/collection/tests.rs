//! Fails each write, sync and rename of every kind of commit in turn, and looks at what is left.

use std::fs;
use std::path::Path;

use super::*;
use crate::format::collection::{Entry, OwnedKey};
use crate::os::faults::{SYNCED, failing};
use crate::{ColumnType, ErrorKind, Value};

fn create(folder: &Path) -> Result<Collection> {
    let schema = Schema::new(2)
        .with_column("key", ColumnType::Int)
        .with_column("price", ColumnType::Int)
        .with_id("key");
    Collection::create(folder, schema, BuildOptions { threads: Some(1), ..BuildOptions::default() })
}

fn add(collection: &Collection, keys: std::ops::Range<i64>, version: f32) -> Result<Commit> {
    let mut batch = collection.add(collection.schema())?;
    keys.into_iter()
        .try_for_each(|key| batch.push(&[key as f32, version], &[Value::Int(key), Value::Null]))?;
    batch.finish()
}

fn set_prices(collection: &Collection, keys: std::ops::Range<i64>, price: i64) -> Result<Commit> {
    let mut update = collection.update(collection.schema())?;
    keys.into_iter().try_for_each(|key| update.push(key, &[("price", price.into())]))?;
    update.finish()
}

fn contents(folder: &Path) -> Vec<String> {
    let index = Index::open(folder).unwrap();
    index.verify().unwrap();
    index.rows().map(|row| row.unwrap()).map(|row| format!("{:?} {row:?}", row.vector())).collect()
}

fn listing(folder: &Path) -> Vec<std::ffi::OsString> {
    let mut names: Vec<_> = fs::read_dir(folder).unwrap().map(|found| found.unwrap().file_name()).collect();
    names.sort();
    names
}

/// Sweeps `change` over a collection of two segments, of which the first has a deletion set and a column file.
fn sweep(change: impl Fn(&Collection) -> Result<Commit>) {
    sweep_from(0, change);
}

/// The keys start at `first`.
fn sweep_from(first: i64, change: impl Fn(&Collection) -> Result<Commit>) {
    let original = tempfile::tempdir().unwrap();
    let collection = create(original.path()).unwrap();
    add(&collection, first..90, 0.0).unwrap();
    add(&collection, 85..95, 1.0).unwrap();
    set_prices(&collection, 0..20, 1).unwrap();
    let copy = || {
        let copy = tempfile::tempdir().unwrap();
        for name in listing(original.path()) {
            fs::hard_link(original.path().join(&name), copy.path().join(name)).unwrap();
        }
        let mut collection = Collection::open(&copy).unwrap();
        collection.options_mut().threads = Some(1);
        (collection, copy)
    };
    let state =
        |folder: &Path| (Index::open(folder).unwrap().generation(), contents(folder), listing(folder));
    let (collection, _changed) = copy();
    change(&collection).unwrap();
    let (old, new) = (state(original.path()), state(collection.path()));
    assert_eq!(old.2.len(), 5);
    assert_ne!(old, new);

    let (mut stayed, mut changed) = (0, 0);
    for call in 0.. {
        let (collection, folder) = copy();
        let (outcome, has_failed) = failing(call, || change(&collection));
        if !has_failed {
            assert!(outcome.is_ok());
            break;
        }
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Io, "call {call}");
        let found = contents(folder.path());
        // The next writer finds the lock free, and removes whatever is left over.
        collection.delete([999]).unwrap();
        let after = state(folder.path());
        assert!(found == after.1 && (after == old || after == new), "call {call}");
        (stayed, changed) = (stayed + usize::from(after == old), changed + usize::from(after == new));
    }
    // Only the sync of the folder comes after the swap.
    assert!(stayed >= 8 && changed == 1, "{stayed} failures changed nothing, and {changed} everything");
}

#[test]
fn a_failing_add_that_replaces_and_merges_is_all_or_nothing() {
    sweep(|collection| add(collection, 83..87, 2.0));
}

#[test]
fn a_failing_swap_of_rows_is_all_or_nothing() {
    sweep(|collection| {
        let mut batch = collection.add(collection.schema())?;
        batch.replace(&collection.snapshot()?.filter("price = 1")?)?;
        batch.push(&[0.0, 2.0], &[Value::Int(100), Value::Int(1)])?;
        batch.finish()
    });
}

#[test]
fn a_failing_delete_is_all_or_nothing() {
    sweep(|collection| collection.delete([3, 90]));
}

#[test]
fn a_failing_delete_that_rewrites_is_all_or_nothing() {
    sweep(|collection| collection.delete(0..60));
}

#[test]
fn a_failing_update_of_columns_is_all_or_nothing() {
    sweep(|collection| set_prices(collection, 10..95, 2));
}

#[test]
fn a_failing_update_of_one_row_is_all_or_nothing() {
    sweep_from(-2_000, |collection| set_prices(collection, 10..11, 2));
}

#[test]
fn a_commit_syncs_its_new_files_then_their_names_then_the_manifest_and_its_name() {
    let folder = tempfile::tempdir().unwrap();
    let collection = create(folder.path()).unwrap();
    add(&collection, 0..90, 0.0).unwrap();
    let syncs = |change: &dyn Fn() -> Result<Commit>| {
        SYNCED.take();
        change().unwrap();
        let name = |path: &PathBuf| format!("/{}", path.strip_prefix(&folder).unwrap().display());
        SYNCED.take().iter().map(name).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(syncs(&|| add(&collection, 90..91, 0.0)), "/segment-1.khi / /manifest /");
    // The batch's own segment is merged at once.
    assert_eq!(syncs(&|| add(&collection, 0..1, 1.0)), "/segment-0.3.deleted /segment-3.khi / /manifest /");
    assert_eq!(syncs(&|| set_prices(&collection, 1..9, 1)), "/segment-0.4.1.column / /manifest /");
    assert_eq!(syncs(&|| collection.delete([0, 90])), "/manifest /");
    assert_eq!(syncs(&|| collection.delete([0])), "/");
    fs::write(folder.path().join("segment-9.khi"), "what a dead writer left").unwrap();
    assert_eq!(syncs(&|| collection.delete([1])), "/ /segment-0.6.deleted / /manifest /");
}

#[test]
fn a_failing_compaction_is_all_or_nothing() {
    sweep(Collection::compact);
}

#[test]
fn a_failing_creation_can_be_repeated_or_has_happened() {
    for call in 0.. {
        let parent = tempfile::tempdir().unwrap();
        let folder = parent.path().join("new");
        let (outcome, has_failed) = failing(call, || create(&folder));
        assert_eq!(outcome.is_err(), has_failed);
        assert!(Collection::exists(&folder) || create(&folder).is_ok());
        assert!(contents(&folder).is_empty());
        if !has_failed {
            return assert!(call > 5);
        }
    }
}

#[cfg(unix)]
#[test]
fn a_file_system_that_cannot_sync_folders_takes_commits() {
    crate::os::faults::FOLDERS_REFUSE_SYNC.set(true);
    let parent = tempfile::tempdir().unwrap();
    let collection = create(&parent.path().join("new")).unwrap();
    assert_eq!(add(&collection, 0..5, 0.0).unwrap().index.len(), 5);
}

/// Damage behind a good checksum, which only a faulty writer could make.
#[test]
fn verify_finds_a_manifest_that_disagrees_with_its_segments() {
    let folder = tempfile::tempdir().unwrap();
    let collection = create(folder.path()).unwrap();
    add(&collection, 0..90, 0.0).unwrap();
    add(&collection, 85..95, 1.0).unwrap();
    let good = snapshot::read_manifest(folder.path()).unwrap();
    let problem = |spoil: fn(&mut Entry)| {
        let mut manifest = good.clone();
        spoil(&mut manifest.entries[0]);
        fs::write(folder.path().join(names::MANIFEST), manifest.encode()).unwrap();
        let error = Index::open(&folder).and_then(|index| index.verify()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Corrupt);
        error.to_string()
    };
    assert!(problem(|entry| entry.bounds[0].high = OwnedKey::Number(7)).contains("bounds are wrong"));
    assert!(problem(|entry| entry.deletions = Default::default()).contains("id 85 is in more than one"));
    assert!(problem(|entry| entry.deletions.rows += 1).contains("not the one that the manifest names"));
    assert!(problem(|entry| entry.checksum ^= 1).contains("not the segment that the manifest names"));
    assert!(problem(|entry| entry.number = 1).contains("lists a segment twice"));
}
