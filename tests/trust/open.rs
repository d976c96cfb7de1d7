//! What `open` refuses, and what it says then.

use khi::{ErrorKind, Index, OpenOptions, Result};

use crate::specimen::Specimen;

#[track_caller]
fn assert_refused(outcome: Result<Index>, kind: ErrorKind, phrase: &str) {
    let error = outcome.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(phrase), "{error:?} lacks {phrase:?}");
}

#[test]
fn a_file_cut_anywhere_or_extended() {
    for Specimen(file) in [1, 3].map(|version| Specimen::of_version(version, "text-ids")) {
        for length in 1..file.len() {
            assert_refused(Index::from_bytes(file[..length].to_vec()), ErrorKind::Corrupt, "cut short");
        }
        for extra in [&[0][..], &[0; 64], &file] {
            assert_refused(Index::from_bytes([&file, extra].concat()), ErrorKind::Corrupt, "extended");
        }
    }
}

#[test]
fn any_changed_byte_of_the_header_directory_metadata_or_quantizer() {
    let file = Specimen::golden("text-ids");
    let parts = [
        (0..8, "not a khi index"),
        (8..32, "the header at offset 0"),
        (32..file.entry("vectors") + 32, "the directory at offset 32"),
        (file.section("metadata"), "section metadata"),
        (file.section("quantizer"), "section quantizer"),
    ];
    for (range, phrase) in parts {
        for at in range {
            let mut changed = file.clone();
            changed.0[at] ^= 1 << (at % 8);
            assert_refused(changed.open(), ErrorKind::Corrupt, phrase);
        }
    }
}

#[test]
fn a_wrong_layout_under_right_checksums() {
    let file = Specimen::golden("text-ids");
    let (metadata, tree) = (file.section("metadata"), file.entry("tree"));
    let cases = [
        (8, 0, "header"),
        (12, u32::MAX, "directory"),
        (tree, 2, "lists a section twice"),
        (tree + 4, 1, "section tree is missing"),
        (tree + 8, 0, "out of place"),
        (tree + 20, u32::MAX, "out of place"),
        (file.entry("vectors") + 16, 0, "belong to no section"),
        (metadata.start + 32, 41, "bytes instead of"),
        (metadata.start + 32, u32::MAX, "the row count"),
        (metadata.start + 36, 0, "no root"),
        (metadata.start + 40, 0, "dimensions"),
        (metadata.start + 44, 3, "the metric"),
        (metadata.start + 48, u32::MAX, "the column count"),
        (metadata.start + 52, 2, "there is no column 2"),
        (metadata.start + 64, 12, "a column's type"),
        (metadata.start + 64, 3, "ids are integers or text"),
        (metadata.start + 68, u32::MAX, "a name's length"),
        (metadata.end - 12, 0, "levels out of order"),
        (metadata.end - 4, 5, "a slot's width"),
    ];
    for (offset, number, phrase) in cases {
        assert_refused(file.with(offset, &number.to_le_bytes()).open(), ErrorKind::Corrupt, phrase);
    }
}

/// A NaN in it once reached the tables of the scan, and overflowed their sums.
#[test]
fn a_quantizer_that_could_make_a_query_infinite() {
    let l2 = Specimen::golden("types");
    let refuses = |file: &Specimen, at: usize, bytes: &[u8], part: &str| {
        let offset = file.section("quantizer").start + at;
        let phrase = format!("section quantizer is damaged at offset {offset}: the {part}");
        assert_refused(file.with(offset, bytes).open(), ErrorKind::Corrupt, &phrase);
    };
    for unit in [0.0, -1.0, 1e-200, 1e200, f64::NAN] {
        refuses(&l2, 0, &unit.to_le_bytes(), "unit");
    }
    for component in [f32::INFINITY, f32::from_bits(u32::MAX)] {
        refuses(&l2, 12, &component.to_le_bytes(), "centre");
    }
}

#[test]
fn a_wrong_extension() {
    let file = Specimen::golden_2("directions");
    let metadata = file.section("metadata");
    let find = |words: &[u32]| {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        metadata.start + file.0[metadata.clone()].windows(bytes.len()).rposition(|at| at == bytes).unwrap()
    };
    // The store is followed by the packings of the three stored columns, and by the first one's dictionary.
    let store = find(&[1, 2, 2, 0, 1]);
    let (packing, dictionary) = (store + 8, store + 8 + 3 * 28);
    let cases = [
        (store, 99, "there is no extension 99"),
        (store + 4, 3, "the store is 3"),
        (store + 4, 0, "changes nothing"),
        (store + 4, 1, "section vectors is missing"),
        (packing + 4, 1, "is repeated"),
        (packing + 4, 3, "a packed column is 3"),
        (packing + 8, 0, "width is 0"),
        (packing + 8, 9, "width is 9"),
        (packing + 8, 2, "40 bytes instead of 80"),
        (dictionary + 4, 1, "column 1 cannot have a dictionary"),
        (dictionary + 8, 41, "the size of a dictionary is 41"),
    ];
    for (offset, number, phrase) in cases {
        assert_refused(file.with(offset, &u32::to_le_bytes(number)).open(), ErrorKind::Corrupt, phrase);
    }
}

#[test]
fn a_newer_version_is_named_with_ours() {
    let newer = Specimen::golden("types").with(8, &[7]);
    assert_refused(newer.open(), ErrorKind::Unsupported, "version 7, and this khi reads up to version 3");
}

#[test]
fn an_unknown_section_only_if_it_is_required() {
    let file = Specimen::golden("text-ids.foreign");
    let flags = file.entry("unknown-2147483648[7]") + 28;
    file.with(flags, &[0xfe; 4]).verify().unwrap();
    assert_refused(file.with(flags, &[1]).open(), ErrorKind::Unsupported, "needs a newer khi");
}

#[test]
fn what_is_no_index() {
    let folder = tempfile::tempdir().unwrap();
    let empty = folder.path().join("empty.khi");
    std::fs::write(&empty, "").unwrap();
    let npy = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/sample/packages.npy");
    for path in [&empty, folder.path(), npy.as_ref()] {
        assert_refused(
            Index::open(path),
            ErrorKind::Corrupt,
            &format!("{}: not a khi index", path.display()),
        );
    }
    assert_refused(Index::open(folder.path().join("missing.khi")), ErrorKind::Io, "missing.khi");
}

#[test]
fn a_changed_vector_only_if_asked_to_verify() {
    let (mut file, folder) = (Specimen::golden("types").0, tempfile::tempdir().unwrap());
    let (path, verifying) = (folder.path().join("index.khi"), OpenOptions::new().verify(true));
    std::fs::write(&path, &file).unwrap();
    assert_eq!(verifying.open(&path).unwrap().len(), 150);

    *file.last_mut().unwrap() ^= 1;
    std::fs::write(&path, &file).unwrap();
    assert_eq!(OpenOptions::new().open(&path).unwrap().len(), 150);
    assert_refused(verifying.open(&path), ErrorKind::Corrupt, "index.khi: section vectors is damaged");
}
