//! What a build on many machines needs: partitions, the commit of foreign segments, and shares of a snapshot.

use std::ops::Range;
use std::path::PathBuf;

use khi::internals::collection::{
    Job, Partitions, manifest_bytes, matching_segments, open_segments, push_at, segments,
};
use khi::{Builder, ColumnType, ErrorKind, Schema, Value};

use crate::support::{add, assert_refused, count, create, ids, listing, options, row, schema};

/// A segment whose rows have their first key as their version.
fn build(job: &Job, schema: &Schema, keys: Range<i64>) -> PathBuf {
    let path = job.folder().join(format!("{keys:?}.khi"));
    let mut builder = Builder::create(&path, schema.clone(), options()).unwrap();
    for key in keys.clone() {
        let (vector, values) = row(key, keys.start);
        push_at(&mut builder, &vector, &values, key).unwrap();
    }
    builder.finish().unwrap();
    path
}

/// The rows of each partition, when the sample is all the rows.
fn assign(schema: &Schema, rows: &[[Value<'static>; 2]], count: usize) -> Vec<Vec<[Value<'static>; 2]>> {
    let partitions = Partitions::cut(schema, rows.as_flattened(), rows.len(), count, &options()).unwrap();
    let partitions = Partitions::from_bytes(&partitions.to_bytes()).unwrap();
    let mut assigned = vec![Vec::new(); partitions.count()];
    for (ticket, row) in (0..).zip(rows) {
        assigned[partitions.assign(row, ticket).unwrap()].push(*row);
    }
    assigned
}

#[test]
fn partitions_take_the_columns_in_turn_and_spread_what_they_cannot_part() {
    let schema = Schema::new(1).with_column("x", ColumnType::Int).with_column("y", ColumnType::Int);
    let grid: Vec<_> = (0..4096).map(|at: i64| [(at % 64).into(), (at / 64).into()]).collect();
    let is_low = |value: Value| matches!(value, Value::Int(..32));
    for partition in assign(&schema, &grid, 4) {
        assert_eq!(partition.len(), 1024);
        assert!(partition.iter().all(|row| row.map(is_low) == partition[0].map(is_low)));
    }
    let same = [[Value::Int(1), Value::Null]; 4096];
    for schema in [schema.clone(), schema.clone().with_split_on([""; 0])] {
        assert!(assign(&schema, &same, 4).iter().all(|partition| (900..1150).contains(&partition.len())));
    }
    assert_eq!([5, 1, 0].map(|rows| assign(&schema, &grid[..rows], 3).len()), [3, 1, 1]);
}

#[test]
fn a_job_replaces_known_ids_and_its_segments_stay_apart() {
    let (collection, folder) = create(schema());
    add(&collection, 0..30, -1);
    let job = Job::start(&collection).unwrap();
    let files = [20..40, 40..60, 60..60, 60..80].map(|keys| build(&job, &schema(), keys));
    assert_refused(collection.compact(), ErrorKind::Locked, "another writer");
    let commit = job.commit(&files).unwrap();
    assert_eq!((commit.added, commit.removed, listing(&folder).len()), (60, 10, 6));

    let index = add(&collection, 80..200, 80).index;
    index.verify().unwrap();
    assert_eq!(
        segments(&index).iter().map(|segment| segment.rows).collect::<Vec<_>>(),
        [20, 20, 20, 20, 120]
    );
    for (text, expected) in [
        ("version between 40 and 79", &[2, 3][..]),
        ("version = 20 or key >= 199", &[1, 4]),
        ("key < 20 and version > 0", &[]),
        ("version is null", &[]),
        ("version != 40", &[0, 1, 3, 4]),
    ] {
        let places = matching_segments(&index, &index.filter(text).unwrap()).unwrap();
        assert_eq!(places, expected, "{text}");
        let share = open_segments(&folder, &manifest_bytes(&index), &places).unwrap();
        assert_eq!(count(&share, text), count(&index, text));
    }

    add(&collection, 200..300, 200);
    assert_eq!(ids(&open_segments(&folder, &manifest_bytes(&index), &[2]).unwrap()), Vec::from_iter(40..60));
    assert_refused(open_segments(&folder, &manifest_bytes(&index), &[2, 4]), ErrorKind::Io, "segment-5.khi");
}

#[test]
fn a_job_that_fails_commits_nothing() {
    let (collection, folder) = create(schema());
    let refused = |other: &Schema, keys, words| {
        let job = Job::start(&collection).unwrap();
        let files = [build(&job, &schema(), 0..10), build(&job, other, keys)];
        assert_refused(job.commit(&files), ErrorKind::InvalidInput, words);
        assert_eq!(listing(&folder), ["manifest"]);
    };
    refused(&schema(), 9..12, "the id 9 is in more than one segment");
    refused(&schema().with_metric(khi::Metric::Dot), 10..12, "does not have the collection's schema");
    assert_eq!(collection.snapshot().unwrap().generation(), Some(0));
}

#[test]
fn positions_count_on_past_a_job() {
    let schema = Schema::new(2).with_column("key", ColumnType::Int).with_column("version", ColumnType::Int);
    let (collection, _folder) = create(schema.clone());
    add(&collection, 0..2, 0);
    let commit = |keys| {
        let job = Job::start(&collection).unwrap();
        assert_eq!(job.first_position(), 2);
        let file = build(&job, &schema, keys);
        job.commit(&[file])
    };
    assert_refused(commit(1..3), ErrorKind::InvalidInput, "positions");
    commit(5..7).unwrap();
    assert_eq!(ids(&add(&collection, 0..1, 0).index), [0, 1, 5, 6, 7]);
}
