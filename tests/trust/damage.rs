//! Whichever section is damaged, every operation gives the intact file's answer or an error that names the file, and a
//! refused write changes nothing.

use std::fmt::Debug;
use std::fs;
use std::path::{Path, PathBuf};

use khi::{BuildOptions, Collection, ColumnType, ErrorKind, Index, Plan, Result, Schema, Store, Value, col};

use crate::exercise;
use crate::forge::{self, BLOCK};
use crate::specimen::{Specimen, golden_indexes};

type Read<'a> = Box<dyn Fn(&Index) -> Result<String> + 'a>;
type Write<'a> = Box<dyn Fn(&Collection) -> Result<khi::Commit> + 'a>;

/// Large enough for clusters, and for the large sections to have blocks of their own.
fn generated(folder: &Path, store: Store) -> PathBuf {
    let (path, mut random) = (folder.join(store.to_string()), fastrand::Rng::with_seed(1));
    let schema = Schema::new(24).with_metric(khi::Metric::Cosine).with_column("name", ColumnType::Text);
    let schema = schema.with_column("price", ColumnType::Float64).with_id("name");
    let mut options = BuildOptions::default();
    (options.store, options.degree, options.ef_build) = (store, 4, 4);
    let mut batch = Collection::create(&path, schema.clone(), options).unwrap().add(&schema).unwrap();
    for row in 0..1_200 {
        let vector: Vec<_> = (0..24).map(|_| random.f32() - 0.5).collect();
        batch.push(&vector, &[(&format!("row number {row}")).into(), random.f64().into()]).unwrap();
    }
    batch.finish().unwrap();
    path
}

/// The index of every store and version.
fn indexes(folder: &Path) -> Vec<PathBuf> {
    let generated = [Store::F32, Store::F16, Store::Codes].map(|store| generated(folder, store));
    let golden = [1, 2, 3].into_iter().flat_map(golden_indexes);
    golden
        .chain([concat!(env!("CARGO_MANIFEST_DIR"), "/tests/collection/golden-1").into()])
        .chain(generated)
        .collect()
}

/// The file once for each section, with a few bytes of that changed.
fn damaged(file: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let table = forge::block_checksums(file).map(|table| table..file.len());
    let mut random = fastrand::Rng::with_seed(2);
    forge::sections(file).into_iter().chain(table).filter(|part| !part.is_empty()).map(move |part| {
        let (mut file, at) = (file.to_vec(), random.usize(part.clone()));
        file[at..part.end.min(at + 64)].iter_mut().for_each(|byte| *byte = !*byte);
        file
    })
}

/// A copy of an index, and the path of its first file of rows.
fn copy(index: &Path, to: &Path) -> PathBuf {
    if index.is_file() {
        let _ = fs::remove_dir_all(to);
        return fs::copy(index, to).map(|_| to.to_owned()).unwrap();
    }
    let _ = (fs::remove_file(to), fs::remove_dir_all(to));
    fs::create_dir(to).unwrap();
    for file in fs::read_dir(index).unwrap().flatten() {
        fs::copy(file.path(), to.join(file.file_name())).unwrap();
    }
    to.join("segment-0.khi")
}

fn text(outcome: impl Debug) -> Result<String> {
    Ok(format!("{outcome:?}"))
}

fn contents(index: &Index) -> Result<String> {
    let rows = index.rows().map(|row| row.and_then(|row| Ok((row.id()?, row.vector(), row.values()?))));
    text(rows.collect::<Result<Vec<_>>>()?)
}

fn reads(intact: &Index) -> Vec<Read<'_>> {
    let query = vec![1.0; intact.schema().dimensions()];
    let mut reads: Vec<Read> = vec![Box::new(contents)];
    for row in intact.rows().step_by(400) {
        let id = row.unwrap().id().unwrap();
        reads.push(Box::new(move |index| {
            let row = index.get(&id)?.unwrap();
            text((row.vector(), row.values()?, index.search_like(&id)?.run()?.to_vec()))
        }));
    }
    for expr in exercise::filters(intact).into_iter().step_by(2) {
        let filter = intact.filter_expr(&expr).unwrap();
        for plan in [Plan::Graph, Plan::Scan, Plan::Exact] {
            let (query, filter) = (query.clone(), filter.clone());
            reads.push(Box::new(move |index| {
                // Twice, since a filter may remember what the first has read.
                let search = index.search(&query).filter(&filter).k(3).plan(plan);
                let _ = search.run();
                text(search.run()?.to_vec())
            }));
        }
        reads.push(Box::new(move |index| {
            let ids = index.rows_where(&filter)?.take(5).map(|row| row?.id());
            text((index.count(&filter)?, ids.collect::<Result<Vec<_>>>()?))
        }));
    }
    let column = &intact.schema().columns().last().unwrap().name;
    reads.push(Box::new(move |index| text(index.search(&query).group_by(column).run()?.to_vec())));
    reads
}

fn writes(intact: &Index) -> Vec<Write<'_>> {
    let (schema, first) = (intact.schema(), intact.rows().next().unwrap().unwrap());
    let column = (0..schema.columns().len()).find(|&at| Some(at) != schema.id_column()).unwrap();
    let (name, value) = (&schema.columns()[column].name, first.value(column).unwrap());
    let filter = intact.filter_expr(&col(name).lt(value).or(col(name).is_null())).unwrap();
    vec![
        Box::new(move |rows| rows.delete([first.id()?])),
        Box::new(move |rows| rows.delete_where(&filter)),
        Box::new(move |rows| {
            let mut batch = rows.add(schema)?;
            batch.push(&first.vector(), &first.values()?).and_then(|()| batch.finish())
        }),
        Box::new(move |rows| {
            let mut update = rows.update(schema)?;
            update.push(first.id()?, &[(name, Value::Null)]).and_then(|()| update.finish())
        }),
        Box::new(Collection::compact),
    ]
}

#[track_caller]
fn assert_names(error: &khi::Error, file: &Path) {
    assert_eq!((error.kind(), error.path()), (ErrorKind::Corrupt, Some(file)), "{error}");
}

#[test]
fn every_read_is_right_or_refused() {
    let (folder, mut outcomes) = (tempfile::tempdir().unwrap(), [0; 2]);
    let path = folder.path().join("copy");
    for original in indexes(folder.path()) {
        let (intact, file) = (Index::open(&original).unwrap(), copy(&original, &path));
        let reads = reads(&intact);
        let answers: Vec<_> = reads.iter().map(|read| read(&intact).unwrap()).collect();
        for bytes in damaged(&fs::read(&file).unwrap()) {
            fs::write(&file, bytes).unwrap();
            let Ok(index) = Index::open(&path).inspect_err(|error| assert_names(error, &file)) else {
                continue;
            };
            for (read, answer) in reads.iter().zip(&answers) {
                let outcome = read(&index).inspect_err(|error| assert_names(error, &file));
                outcome.iter().for_each(|given| assert_eq!(given, answer, "{original:?}"));
                outcomes[usize::from(outcome.is_ok())] += 1;
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count > 1_000), "{outcomes:?}");
}

#[test]
fn every_write_is_right_or_changes_nothing() {
    let (folder, mut outcomes) = (tempfile::tempdir().unwrap(), [0; 2]);
    let path = folder.path().join("copy");
    let now = || contents(&Index::open(&path).unwrap()).unwrap();
    for original in indexes(folder.path()).iter().filter(|path| path.is_dir()) {
        // With a deleted row, a compaction has work to do.
        let prepared = folder.path().join("prepared");
        let whole = fs::read(copy(original, &prepared)).unwrap();
        let last = Index::open(original).unwrap().rows().nth(5).unwrap().unwrap().id().unwrap();
        Collection::open(&prepared).unwrap().delete([last]).unwrap();
        let intact = Index::open(&prepared).unwrap();
        for write in writes(&intact) {
            let file = copy(&prepared, &path);
            let before = now();
            write(&Collection::open(&path).unwrap()).unwrap();
            let after = now();
            for bytes in damaged(&whole) {
                fs::write(copy(&prepared, &path), bytes).unwrap();
                let outcome = Collection::open(&path).and_then(|rows| write(&rows).map(drop));
                let is_done = outcome.inspect_err(|error| assert_names(error, &file)).is_ok();
                if file.exists() {
                    fs::write(&file, &whole).unwrap();
                }
                assert!(now() == *if is_done { &after } else { &before }, "{original:?}");
                outcomes[usize::from(is_done)] += 1;
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
}

/// As when a download is resumed after the file has changed.
#[test]
fn the_end_of_another_file_of_the_same_shape() {
    let [old, new] =
        ["a", "b"].map(|letter| Specimen::build(2_000, true, |row| format!("{letter}{row:9}")).0);
    let start = Specimen(old.clone()).section("text[0]").start / BLOCK * BLOCK;
    let mixed = Specimen([&old[..start], &new[start..]].concat()).open().unwrap();
    assert_eq!(mixed.search([1_999.0]).run().unwrap_err().kind(), ErrorKind::Corrupt);
}
