//! The memory budget, repeatable bytes, and what a build does to its folder.

use std::fs;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use khi::{BuildOptions, Builder, ColumnType, ErrorKind, Index, Metric, Phase, Schema};

use crate::data::{Data, boxes};

/// The least budget, as the refusal of a smaller one names it.
fn least_budget(data: &Data) -> u64 {
    let mut options = BuildOptions::default();
    (options.memory, options.expected_rows) = (Some(1 << 20), Some(data.vectors.len() as u64));
    let folder = tempfile::tempdir().unwrap();
    let error = data.builder(&folder.path().join("small.khi"), options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Budget);
    error.to_string().rsplit(' ').next().unwrap().trim_end_matches("MiB").parse::<u64>().unwrap() << 20
}

fn file_bytes(data: &Data, memory: Option<u64>, threads: usize) -> Vec<u8> {
    let mut options = BuildOptions::default();
    (options.memory, options.threads) = (memory, Some(threads));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data.khi");
    data.builder(&path, options).unwrap().finish().unwrap();
    fs::read(path).unwrap()
}

#[test]
fn the_least_budget_builds_out_of_core_with_the_same_bytes_on_any_threads_and_full_recall() {
    let data = Data::clustered(20, 25_000, 24, Metric::L2);
    let least = least_budget(&data);
    let mut too_small = BuildOptions::default();
    too_small.memory = Some(least - (1 << 20));
    let folder = tempfile::tempdir().unwrap();
    let error =
        data.builder(&folder.path().join("data.khi"), too_small).and_then(Builder::finish).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Budget);

    let bytes = file_bytes(&data, Some(least), 1);
    assert!([2, 5].into_iter().all(|threads| file_bytes(&data, Some(least), threads) == bytes));
    assert!(bytes != file_bytes(&data, None, 2), "the budget did not force the out-of-core path");
    let index = Index::from_bytes(bytes).unwrap();
    index.verify().unwrap();
    for side in [1_000, 700, 250] {
        data.check(&index, 10, boxes(side)).assert_recall_of_real_walks();
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_threads() {
    let data = Data::clustered(21, 6_000, 16, Metric::Cosine);
    let bytes = file_bytes(&data, None, 1);
    assert!([2, 5].into_iter().all(|threads| file_bytes(&data, None, threads) == bytes));
}

#[test]
fn rows_come_back_in_their_order_from_bytes_at_any_address() {
    struct Shifted(Vec<u8>);
    impl AsRef<[u8]> for Shifted {
        fn as_ref(&self) -> &[u8] {
            &self.0[1..]
        }
    }
    let data = Data::clustered(22, 700, 3, Metric::Cosine);
    let index = Index::from_bytes(Shifted([&[0], &file_bytes(&data, None, 1)[..]].concat())).unwrap();
    assert_eq!(index.rows().count(), 700);
    for (position, row) in index.rows().map(Result::unwrap).enumerate() {
        assert_eq!(
            (row.id().unwrap().as_int(), &*row.vector()),
            (Some(position as i64), &data.vectors[position][..])
        );
        assert_eq!(row.values().unwrap(), data.attributes[position].map(khi::Value::Int));
        assert_eq!(index.get(position as i64).unwrap().unwrap().vector(), row.vector());
    }
    assert!(index.get(700).unwrap().is_none() && index.get("0").unwrap().is_none());
}

#[test]
fn a_reader_keeps_its_file_while_one_writer_replaces_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data.khi");
    let (old, new) = (Data::clustered(23, 300, 4, Metric::L2), Data::clustered(24, 200, 4, Metric::L2));
    let reader = old.builder(&path, BuildOptions::default()).unwrap().finish().unwrap();
    fs::write(folder.path().join(".data.khi.abc123.partial"), "left by a killed build").unwrap();

    let writer = new.builder(&path, BuildOptions::default()).unwrap();
    assert_eq!(new.builder(&path, BuildOptions::default()).unwrap_err().kind(), ErrorKind::Locked);
    assert_eq!(Index::open(&path).unwrap().len(), 300);
    assert_eq!(writer.finish().unwrap().len(), 200);
    old.check(&reader, 5, boxes(600)).assert_recall();
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);

    let ordinary = folder.path().join("ordinary");
    fs::write(&ordinary, "").unwrap();
    assert_eq!(path.metadata().unwrap().permissions(), ordinary.metadata().unwrap().permissions());
}

#[test]
fn cancelling_in_any_phase_keeps_the_old_file_and_leaves_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data.khi");
    Data::clustered(24, 3, 4, Metric::L2).builder(&path, BuildOptions::default()).unwrap().finish().unwrap();
    let old = fs::read(&path).unwrap();
    let data = Data::clustered(25, 2_000, 4, Metric::L2);
    for phase in [Phase::Reading, Phase::Partitioning, Phase::Encoding, Phase::Linking, Phase::Syncing] {
        let mut builder = data.builder(&path, BuildOptions::default()).unwrap();
        let fractions = Arc::new(Mutex::new(Vec::new()));
        let seen = Arc::clone(&fractions);
        builder.on_progress(move |progress| {
            seen.lock().unwrap().push(progress.fraction);
            let is_due = progress.phase == phase && (phase != Phase::Linking || progress.level == Some(1));
            if is_due { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        assert_eq!(builder.finish().unwrap_err().kind(), ErrorKind::Cancelled);
        assert!(fractions.lock().unwrap().is_sorted());
        assert_eq!((fs::read(&path).unwrap(), folder.path().read_dir().unwrap().count()), (old.clone(), 1));
    }
}

#[test]
fn a_build_that_no_disk_could_hold_is_refused_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let mut options = BuildOptions::default();
    (options.expected_rows, options.memory) = (Some(2_000_000_000), Some(1 << 40));
    let schema = Schema::new(16_384).with_column("a", ColumnType::Int);
    let error = Builder::create(folder.path().join("huge.khi"), schema, options).unwrap_err();
    assert_eq!(error.io_error().map(std::io::Error::kind), Some(std::io::ErrorKind::StorageFull));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_file_is_read_page_by_page_but_for_a_pass_over_it_and_answers_the_same_when_warm() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().canonicalize().unwrap().join("wide.khi");
    // Its sections span several huge pages.
    let data = Data::clustered(24, 600, 8_192, Metric::L2);
    let index = data.builder(&path, BuildOptions::default()).unwrap().finish().unwrap();
    let reads_sparsely = || {
        let maps = fs::read_to_string("/proc/self/smaps").unwrap();
        let flags = maps.split(path.to_str().unwrap()).nth(1).unwrap().split("VmFlags:").nth(1).unwrap();
        flags.lines().next().unwrap().contains(" rr")
    };
    let answer = || index.search(&data.queries[0]).run().unwrap().to_vec();
    let first = answer();
    index.verify().unwrap();
    assert!(reads_sparsely());

    let mut rows = index.rows();
    assert!(rows.next().is_some() && !reads_sparsely());
    drop(rows);
    index.warm();
    assert!(reads_sparsely() && answer() == first);
}
