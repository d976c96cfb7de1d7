//! A file that another program changes while it is open gives errors, and `refresh` recovers.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use khi::{Collection, ErrorKind, Id, Index, Plan, Result};

use crate::specimen::{Specimen, golden_path};

fn file(rows: usize, letter: char) -> Vec<u8> {
    Specimen::build(rows, true, |row| format!("{letter}{row}")).0
}

fn nearest(index: &Index) -> Result<Id> {
    Ok(index.search([1e6]).plan(Plan::Exact).run()?[0].id.clone())
}

fn cut(path: &Path, size: usize) {
    File::options().write(true).open(path).unwrap().set_len(size as u64).unwrap();
}

#[test]
fn every_way_of_overwriting_is_noticed() {
    let (folder, old) = (tempfile::tempdir().unwrap(), file(3_000, 'a'));
    let path = &folder.path().join("index.khi");
    let in_place =
        |bytes: &[u8]| File::options().write(true).open(path).unwrap().write_all_at(bytes, 0).unwrap();
    let changes: [&dyn Fn(); 6] = [
        &|| fs::write(path, file(100, 'b')).unwrap(),
        &|| fs::write(path, file(4_000, 'b')).unwrap(),
        &|| in_place(&file(3_000, 'b')),
        &|| cut(path, 0),
        &|| cut(path, old.len() / 2),
        &|| cut(path, old.len() - 8),
    ];
    for change in changes {
        fs::write(path, &old).unwrap();
        let index = Index::open(path).unwrap();
        index.warm();
        let row = index.get("a7").unwrap().unwrap();
        change();
        let count = index.count(&index.filter("odd").unwrap());
        for error in [nearest(&index).err(), count.err(), row.values().err(), index.verify().err()] {
            assert_eq!(
                error.as_ref().map(|error| (error.kind(), error.path())),
                Some((ErrorKind::Corrupt, Some(&**path)))
            );
        }
        fs::write(path, file(50, 'c')).unwrap();
        assert_eq!(nearest(&index.refresh().unwrap()).unwrap(), "c49".into());
    }
}

#[test]
fn readers_beside_a_program_that_keeps_copying() {
    let (folder, files) = (tempfile::tempdir().unwrap(), [file(3_000, 'a'), file(500, 'b')]);
    let (path, is_over) = (&folder.path().join("index.khi"), &AtomicBool::new(false));
    let read = || {
        let mut outcomes = [0; 2];
        while outcomes.iter().any(|&count| count < 30) {
            let Ok(index) = Index::open(path) else { continue };
            let right = Id::from(if index.len() == 500 { "b499" } else { "a2999" });
            while let Ok(id) = nearest(&index).and_then(|id| index.verify().map(|()| id)) {
                assert_eq!(id, right);
                outcomes[0] += 1;
            }
            outcomes[1] += 1;
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for file in files.iter().cycle().take_while(|_| !is_over.load(Relaxed)) {
                fs::write(path, file).unwrap();
                std::thread::sleep(std::time::Duration::from_millis(3));
            }
        });
        let outcomes = [scope.spawn(read), scope.spawn(read)].map(|reader| reader.join());
        is_over.store(true, Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });
}

#[test]
fn a_collection_opens_a_repaired_segment_again() {
    let folder = tempfile::tempdir().unwrap();
    let golden = golden_path(3, "collection.khi");
    for file in fs::read_dir(&golden).unwrap().flatten() {
        fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    let index = Collection::open(folder.path()).unwrap().snapshot().unwrap();
    let segment = folder.path().join("segment-0.khi");
    cut(&segment, 0);
    assert_eq!(index.get(3).unwrap_err().path(), Some(&*segment));
    fs::copy(golden.join("segment-0.khi"), segment).unwrap();
    assert!(index.refresh().unwrap().get(3).unwrap().is_some());
}
