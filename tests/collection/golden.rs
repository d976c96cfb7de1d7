//! A collection that version 1 wrote, which every later release has to read and change; and damage to it.

use std::fs;
use std::path::Path;

use khi::{Collection, ColumnType, ErrorKind, Id, Index, Schema, Store, Value};
use tempfile::TempDir;

use crate::support::{assert_refused, count, create, listing};

const SMALL_FILES: [&str; 2] = ["manifest", "segment-0.3.deleted"];

/// Its bounds are cut in the manifest, in the middle of a character.
const NOTE: &str = "aéééééééééééééééééééééééééééééééééééééééé";

fn values(name: &str, n: i32) -> [Value<'_>; 5] {
    let year = (n % 10 != 0).then_some(2000 + n);
    [name.into(), year.into(), (f64::from(n) / 4.0 - 3.0).into(), NOTE.into(), Value::Null]
}

/// The commits that made the golden collection.
fn write() -> TempDir {
    let columns = [
        ("name", ColumnType::Text),
        ("year", ColumnType::Int),
        ("score", ColumnType::Float64),
        ("note", ColumnType::Text),
        ("unknown", ColumnType::Bool),
    ];
    let schema =
        columns.into_iter().fold(Schema::new(2), |schema, (name, kind)| schema.with_column(name, kind));
    let (collection, folder) = create(schema.with_id("name"));
    for (rows, version) in [(0..80, 1.0), (78..82, 2.0)] {
        let mut batch = collection.add(collection.schema()).unwrap();
        rows.for_each(|n| batch.push(&[n as f32, version], &values(&format!("row-{n}"), n)).unwrap());
        batch.finish().unwrap();
    }
    collection.delete(["row-5"]).unwrap();
    folder
}

fn copy() -> TempDir {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/collection/golden-1");
    let folder = tempfile::tempdir().unwrap();
    for name in listing(&golden) {
        fs::copy(golden.join(&name), folder.path().join(name)).unwrap();
    }
    folder
}

fn assert_contents(index: &Index) {
    index.verify().unwrap();
    assert_eq!((index.len(), count(index, "year is null")), (81, 9));
    for (row, n) in index.rows().map(Result::unwrap).zip((0..82).filter(|&n| n != 5)) {
        assert_eq!(*row.vector(), [n as f32, if n < 78 { 1.0 } else { 2.0 }]);
        assert_eq!(row.values().unwrap(), values(&format!("row-{n}"), n));
    }
    let hits = index.search([5.2, 1.0]).k(2).run().unwrap();
    assert_eq!([&hits[0].id, &hits[1].id], [&Id::from("row-6"), &Id::from("row-4")]);
}

#[test]
fn it_reads_and_compacts() {
    let folder = copy();
    let index = Index::open(&folder).unwrap();
    assert_eq!(index.generation(), Some(3));
    assert_contents(&index);
    assert_contents(&Collection::open(&folder).unwrap().compact().unwrap().index);
}

#[test]
fn it_takes_new_segments_beside_its_own() {
    let folder = copy();
    let version = |name: &str| fs::read(folder.path().join(name)).unwrap()[8];
    let mut collection = Collection::open(&folder).unwrap();
    collection.options_mut().store = Store::F16;
    // The rows of the second segment again, which replace it.
    let mut batch = collection.add(collection.schema()).unwrap();
    (78..82).for_each(|n| batch.push(&[n as f32, 2.0], &values(&format!("row-{n}"), n)).unwrap());
    let index = batch.finish().unwrap().index;
    assert_eq!(["manifest", "segment-0.khi", "segment-2.khi"].map(version), [3, 1, 3]);
    assert_contents(&index);
    let filter = index.filter("year between 2076 and 2079").unwrap();
    let hits = index.search([77.3, 1.6]).filter(&filter).run().unwrap();
    assert_eq!(
        hits.iter().map(|hit| hit.id.to_string()).collect::<Vec<_>>(),
        ["row-77", "row-78", "row-76", "row-79"]
    );
    assert_contents(&collection.compact().unwrap().index);
}

#[test]
fn a_compaction_upgrades_even_a_lone_segment() {
    let (folder, golden) =
        (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/v2"));
    for file in fs::read_dir(golden.join("collection.khi")).unwrap().flatten() {
        fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    let collection = Collection::open(&folder).unwrap();
    // All of the second segment.
    collection.delete(70..80).unwrap();
    let version = |name: &str| fs::read(folder.path().join(name)).unwrap()[8];
    assert_eq!(version("segment-0.khi"), 2);
    assert_eq!(collection.compact().unwrap().index.len(), 70);
    assert_eq!(["manifest", "segment-2.khi"].map(version), [3, 3]);
}

#[test]
fn a_manifest_of_version_2_may_have_its_flag_but_no_clusters() {
    const BEGAN_IN_VERSION_1: u8 = 2;
    const ONE_CLUSTER: [u8; 8] = [4, 0, 0, 0, 1, 0, 0, 0];
    const METADATA_LENGTH: std::ops::Range<usize> = 36..40;
    let open = |flags: u8, extension: &[u8]| {
        let folder = copy();
        let path = folder.path().join("manifest");
        let manifest = edited(&path, |bytes| {
            let length = u32::from_le_bytes(bytes[METADATA_LENGTH].try_into().unwrap());
            bytes[METADATA_LENGTH].copy_from_slice(&(length + extension.len() as u32).to_le_bytes());
            let end = METADATA_LENGTH.end + length as usize;
            bytes.splice(end..end, extension.iter().copied());
            bytes[8] = 2;
            bytes.push(flags);
        });
        fs::write(&path, manifest).unwrap();
        Index::open(&folder).map(|index| assert_contents(&index))
    };
    open(0, &[]).unwrap();
    open(BEGAN_IN_VERSION_1, &[]).unwrap();
    assert_refused(open(0, &ONE_CLUSTER), ErrorKind::Corrupt, "comes with rows, clusters");
}

fn with_version(path: &Path, version: u8) -> Vec<u8> {
    edited(path, |bytes| bytes[8] = version)
}

/// The bytes of a small file after a change, with a checksum that fits.
fn edited(path: &Path, change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = fs::read(path).unwrap();
    bytes.truncate(bytes.len() - 4);
    change(&mut bytes);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

#[test]
fn the_same_commits_still_give_the_same_files_and_rows() {
    let folder = write();
    assert_eq!(listing(&folder), listing(copy().path()));
    assert_contents(&Index::open(&folder).unwrap());
}

#[test]
fn any_changed_byte_or_cut_in_a_small_file_is_refused() {
    for name in SMALL_FILES {
        let folder = copy();
        let path = folder.path().join(name);
        let good = fs::read(&path).unwrap();
        for at in 0..good.len() {
            let mut changed = good.clone();
            changed[at] ^= 1 << (at % 8);
            for bytes in [&changed, &good[..at]] {
                fs::write(&path, bytes).unwrap();
                assert_refused(Index::open(&folder), ErrorKind::Corrupt, name);
            }
        }
    }
}

#[test]
fn a_newer_version_is_named() {
    for name in SMALL_FILES {
        let folder = copy();
        let path = folder.path().join(name);
        fs::write(&path, with_version(&path, 4)).unwrap();
        assert_refused(Index::open(&folder), ErrorKind::Unsupported, "it has version 4");
    }
}

#[test]
fn a_missing_or_exchanged_file_is_named() {
    let folder = copy();
    fs::rename(folder.path().join("segment-1.khi"), folder.path().join("segment-0.khi")).unwrap();
    assert_refused(Index::open(&folder), ErrorKind::Corrupt, "segment-0.khi: it is not the segment");
    let folder = copy();
    fs::remove_file(folder.path().join(SMALL_FILES[1])).unwrap();
    assert_refused(Index::open(&folder), ErrorKind::Io, SMALL_FILES[1]);
}
