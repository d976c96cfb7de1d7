//! A collection's manifest and then its deletion set, with checksums made right, beside the golden segments.
#![no_main]

#[path = "../../tests/trust/meter.rs"]
mod meter;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use khi::internals::collection;
use khi::{Index, Plan};

/// The folder of each golden collection, and the deletion set there that an input replaces. The second has column files.
const GOLDEN: [(&str, &str); 2] =
    [("collection/golden-1", "segment-0.3.deleted"), ("golden/v3/updated.khi", "segment-0.2.deleted")];
/// The magic and the version.
const FRAME_START: usize = 12;

static FOLDERS: LazyLock<[tempfile::TempDir; 2]> = LazyLock::new(|| {
    GOLDEN.map(|(golden, _)| {
        let folder = tempfile::tempdir().expect("a scratch folder");
        for file in fs::read_dir(in_tests(golden)).expect("a golden collection").flatten() {
            fs::copy(file.path(), folder.path().join(file.file_name())).expect("room for a copy");
        }
        folder
    })
});
/// That of the deletion set that is a bitmap.
static GOLDEN_CHECKSUM: LazyLock<[u8; 4]> = LazyLock::new(|| {
    body_checksum(&fs::read(in_tests(GOLDEN[0].0).join(GOLDEN[0].1)).expect("a deletion set"))
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let second_magic = data.windows(4).position(|bytes| bytes == b"\x89KHD");
    let (manifest, deletions) = data.split_at(second_magic.unwrap_or(data.len()));
    let (mut manifest, mut deletions) = (manifest.to_vec(), deletions.to_vec());
    if let Some(at) = manifest.windows(4).position(|bytes| bytes == *GOLDEN_CHECKSUM) {
        manifest[at..at + 4].copy_from_slice(&body_checksum(&deletions));
    }
    repair_frame(&mut manifest);
    repair_frame(&mut deletions);

    let parsed = meter::within(meter::limit_for(data), || collection::parse(&manifest, &deletions));
    let Ok(encoded) = parsed else { return };
    assert_eq!(collection::parse(&encoded, &deletions).ok().as_ref(), Some(&encoded));
    for (folder, (_, deletions_name)) in FOLDERS.iter().zip(GOLDEN) {
        for (name, bytes) in [("manifest", &manifest), (deletions_name, &deletions)] {
            fs::write(folder.path().join(name), bytes).expect("room for the input");
        }
        if let Ok(index) = Index::open(folder.path()) {
            search(&index);
        }
    }
});

fn in_tests(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests").join(path)
}

fn search(index: &Index) {
    let is_sound = index.verify().is_ok();
    let readable = index.rows().filter(|row| row.as_ref().is_ok_and(|row| row.values().is_ok()));
    assert_eq!(readable.count() as u64, index.len());
    let query = vec![1.0; index.schema().dimensions()];
    for filter in ["", "year > 2040 or name < 'row-2'", "n < 0 or tags contains 'a' or word like '%b'"]
        .map(|text| index.filter(text))
        .iter()
        .flatten()
    {
        let count = index.count(filter).expect("a count");
        let segments = collection::matching_segments(index, filter).expect("a list");
        assert!(count == 0 || !segments.is_empty() || !is_sound);
        for plan in [Plan::Graph, Plan::Scan, Plan::Exact] {
            let hits = index.search(&query).filter(filter).k(3).ef(6).plan(plan).run().expect("a search");
            assert_eq!(hits.len() as u64, count.min(3));
        }
    }
}

fn body_checksum(file: &[u8]) -> [u8; 4] {
    crc32fast::hash(file.get(FRAME_START..file.len().saturating_sub(4)).unwrap_or_default()).to_le_bytes()
}

fn repair_frame(file: &mut [u8]) {
    if let Some((rest, checksum)) = file.split_last_chunk_mut() {
        *checksum = crc32fast::hash(rest).to_le_bytes();
    }
}
