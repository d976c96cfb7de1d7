//! What a writer refuses, and what it leaves in the folder.

use std::fs;
use std::ops::ControlFlow;

use khi::{Builder, Collection, ColumnType, ErrorKind, Index, Metric, Phase, Schema};

use crate::support::{add, assert_refused, create, ids, listing, options, row, schema};

#[test]
fn a_batch_of_another_schema_is_refused_and_changes_nothing() {
    let (collection, folder) = create(schema());
    add(&collection, 0..5, 0);
    let before = listing(&folder);
    let with = |dimensions, name, kind| {
        Schema::new(dimensions).with_column("key", ColumnType::Int).with_column(name, kind).with_id("key")
    };
    for (other, words) in [
        (with(3, "version", ColumnType::Int), "has 2 dimensions, but the batch has 3"),
        (schema().with_metric(Metric::Dot), "the metric l2, but the batch has the metric dot"),
        (with(2, "version", ColumnType::Text), r#"but the batch has "version" as text"#),
        (schema().with_id("version"), r#"but the batch has its ids in "version""#),
        (schema().with_split_on(["key"]), r#"but the batch has the split columns ["key"]"#),
    ] {
        assert_refused(collection.add(&other), ErrorKind::InvalidInput, words);
    }
    assert_refused(collection.delete(["3"]), ErrorKind::InvalidInput, "the ids are integers");
    assert_eq!((listing(&folder), collection.snapshot().unwrap().generation()), (before, Some(1)));
}

#[test]
fn a_batch_that_repeats_an_id_or_is_dropped_changes_nothing() {
    let (collection, folder) = create(schema());
    add(&collection, 0..5, 0);
    let (before, (vector, values)) = (listing(&folder), row(3, 1));
    let start = || {
        let mut batch = collection.add(&schema()).unwrap();
        batch.push_batch(&vector.repeat(2), &values.repeat(2)).unwrap();
        batch
    };
    drop(start());
    assert_refused(start().finish(), ErrorKind::InvalidInput, "row 1: the id 3 is repeated");
    assert_eq!(listing(&folder), before);
}

#[test]
fn cancelling_the_merge_undoes_the_whole_add() {
    let (collection, folder) = create(schema());
    add(&collection, 0..5, 0);
    let (before, (vector, values)) = (listing(&folder), row(3, 1));
    let mut batch = collection.add(&schema()).unwrap();
    batch.on_progress(|progress| match (progress.phase, progress.rows) {
        (Phase::Syncing, 5) => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    batch.push(&vector, &values).unwrap();
    assert_refused(batch.finish(), ErrorKind::Cancelled, "cancelled");
    assert_eq!(listing(&folder), before);
}

#[test]
fn a_compacted_collection_is_the_file_that_its_rows_would_build() {
    let (collection, folder) = create(schema());
    add(&collection, 0..500, 0);
    add(&collection, 480..540, 1);
    collection.delete(0..10).unwrap();
    let generation = collection.compact().unwrap().index.generation();
    assert_eq!(listing(&folder), ["manifest", "segment-2.khi"]);
    assert_eq!(collection.compact().unwrap().index.generation(), generation);

    let single = folder.path().join("single.khi");
    let mut builder = Builder::create(&single, schema(), options()).unwrap();
    for (vector, values) in (10..540).map(|key| row(key, (key >= 480).into())) {
        builder.push(&vector, &values).unwrap();
    }
    builder.finish().unwrap();
    assert!(fs::read(single).unwrap() == fs::read(folder.path().join("segment-2.khi")).unwrap());
}

#[test]
fn positions_are_never_used_again() {
    let columns = Schema::new(2).with_column("key", ColumnType::Int).with_column("version", ColumnType::Int);
    let (collection, folder) = create(columns);
    let everything = add(&collection, 0..3, 0).index.filter("true").unwrap();
    assert!(collection.delete_where(&everything).unwrap().index.search([0.0, 0.0]).run().unwrap().is_empty());
    assert_eq!(listing(&folder), ["manifest"]);
    add(&collection, 0..3, 0);
    collection.delete([4]).unwrap();
    assert_eq!(ids(&collection.compact().unwrap().index), [3, 5]);
}

#[test]
fn a_merge_that_the_budget_cannot_hold_waits() {
    let (mut collection, folder) = create(Schema::new(1).with_column("text", ColumnType::Text));
    let add = |collection: &Collection, text: &str| {
        let mut batch = collection.add(collection.schema()).unwrap();
        batch.push(&[1.0], &[text.into()]).unwrap();
        batch.finish().unwrap()
    };
    add(&collection, &"long".repeat(1 << 18));
    collection.options_mut().memory = Some(40 << 20);
    add(&collection, "short");
    assert_eq!((add(&collection, "short").index.len(), listing(&folder).len()), (3, 3));
    assert_refused(collection.compact(), ErrorKind::Budget, "needs at least");
}

#[test]
fn a_merge_does_not_hide_damage() {
    let (collection, folder) = create(schema());
    add(&collection, 0..100, 0);
    collection.delete([0]).unwrap();
    let path = folder.path().join("segment-0.khi");
    let mut bytes = fs::read(&path).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(&path, bytes).unwrap();
    assert_refused(collection.compact(), ErrorKind::Corrupt, "segment-0.khi: section");
}

#[test]
fn a_writer_removes_what_a_killed_one_left_and_nothing_else() {
    let (collection, folder) = create(schema());
    add(&collection, 0..5, 0);
    let mut kept =
        ["manifest", "segment-0.khi", "20240301.khi", "job-notes", "segment-0.khi.bak", "segment-a.khi"];
    let left =
        ["segment-1.khi", "segment-0.2.deleted", ".segment-1.khi.lock", ".segment-1.khi.a1B2c3.partial"];
    for name in kept[2..].iter().chain(&left) {
        fs::write(folder.path().join(name), "x").unwrap();
    }
    fs::create_dir_all(folder.path().join("job-17/inner")).unwrap();
    collection.delete([-1]).unwrap();
    kept.sort_unstable();
    assert_eq!(listing(&folder), kept);
}

#[test]
fn a_folder_without_a_manifest_is_no_index_and_is_not_overwritten() {
    let (collection, folder) = create(schema());
    add(&collection, 0..5, 0);
    assert_refused(
        Collection::create(&folder, schema(), options()),
        ErrorKind::InvalidInput,
        "is one already",
    );
    fs::remove_file(folder.path().join("manifest")).unwrap();
    assert_refused(Index::open(&folder), ErrorKind::Corrupt, "without a manifest");
    assert_refused(collection.compact(), ErrorKind::Corrupt, "without a manifest");
    assert_refused(Collection::create(&folder, schema(), options()), ErrorKind::InvalidInput, "is not empty");
    assert_refused(
        Collection::open(folder.path().join("segment-0.khi")),
        ErrorKind::InvalidInput,
        "is a file",
    );
    assert_eq!(listing(&folder), ["segment-0.khi"]);
}

#[test]
fn only_the_plain_true_deletes_every_row() {
    let columns = [("n", ColumnType::Int), ("name", ColumnType::Text), ("tags", ColumnType::TextList)];
    let schema = columns.iter().fold(Schema::new(2), |schema, &(name, kind)| schema.with_column(name, kind));
    let (collection, _folder) = create(schema);
    let index = collection.snapshot().unwrap();
    let delete = |text| collection.delete_where(&index.filter(text).unwrap());
    for text in [
        " ",
        "1 = 1",
        "true or n = 1",
        "n not in ()",
        "id is not null",
        "id >= 0",
        "n < 3 or n >= 3 or n is null",
        "name like '%' or name is null",
        "name like '%a%' or name not like '%a%' or name is null",
        "tags contains all ('x', 'y') or not tags contains 'x' or not tags contains 'y' or tags is null",
        "(n = 1 and name = 'a') or n != 1 or name != 'a' or n is null or name is null",
    ] {
        assert_refused(delete(text), ErrorKind::InvalidFilter, "every row");
    }
    let blank = index.filter_expr(&khi::Expr::all([])).unwrap();
    assert_refused(collection.delete_where(&blank), ErrorKind::InvalidFilter, "every row");
    for text in [
        " TRUE ",
        "false",
        "id >= 1",
        "n is not null",
        "n < 3 or n > 3 or n is null",
        "name like '%a%' or name not like '%b%' or name is null",
        "tags contains 'x' or not tags contains 'x'",
        "(n = 1 and name = 'a') or n != 1 or name > 'a' or n is null or name is null",
    ] {
        delete(text).unwrap();
    }
}

#[test]
fn a_delete_rewrites_a_segment_that_is_mostly_dead() {
    let (collection, folder) = create(schema());
    add(&collection, 0..300, 0);
    add(&collection, 300..310, 0);
    collection.delete(0..150).unwrap();
    assert_eq!(listing(&folder), ["manifest", "segment-0.3.deleted", "segment-0.khi", "segment-1.khi"]);
    let index = collection.delete([150]).unwrap().index;
    assert_eq!(listing(&folder), ["manifest", "segment-1.khi", "segment-2.khi"]);
    assert_eq!(ids(&index), Vec::from_iter(151..310));
}

#[test]
fn a_build_replaces_only_an_index_and_never_a_full_one_by_an_empty_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    let build = |rows| {
        let mut builder = khi::Builder::create(&path, schema(), options())?;
        (0..rows).map(|key| row(key, 0)).try_for_each(|(vector, values)| builder.push(&vector, &values))?;
        builder.finish().map(|index| index.len())
    };
    std::fs::write(&path, "a,b").unwrap();
    assert_refused(build(1), ErrorKind::InvalidInput, "it is no index");
    assert_eq!(std::fs::read(&path).unwrap(), b"a,b");
    std::fs::write(&path, "").unwrap();
    assert_eq!([0, 0, 2, 1].map(|rows| build(rows).unwrap()), [0, 0, 2, 1]);
    assert_refused(build(0), ErrorKind::InvalidInput, "no rows");
    assert_eq!(khi::Index::open(&path).unwrap().len(), 1);
}
