//! Random updates of every type, small and large, against a table; and which files they write.

use std::collections::BTreeMap;
use std::fs;

use fastrand::Rng;
use khi::{Collection, ColumnType, Commit, ErrorKind, Index, Plan, Schema, TimeUnit, Value};

use crate::support::{add, assert_refused, count, create, listing, schema};

/// Enough for clusters, and for a single row to be written anew.
const ROWS: i64 = 4_300;
const TEXTS: [&str; 4] = ["a", "b", "c", "d"];
static NUMBERS: [i64; 4] = [0, 1, 2, 3];
/// The last is brought by an update. Each has a filter that passes the value for 2.
const COLUMNS: [(&str, ColumnType, &str); 10] = [
    ("int", ColumnType::Int, "int = 2"),
    ("single", ColumnType::Float32, "single between 1.9 and 2.6"),
    ("double", ColumnType::Float64, "double = 2.1"),
    ("flag", ColumnType::Bool, "flag"),
    ("day", ColumnType::Date, "day = '1970-01-03'"),
    ("at", ColumnType::Timestamp(TimeUnit::Second), "at = '1970-01-01 00:00:02'"),
    ("text", ColumnType::Text, "text like '%c'"),
    ("tags", ColumnType::TextList, "tags contains 'c'"),
    ("readers", ColumnType::IntList, "readers contains 2"),
    ("late", ColumnType::Int, "late = 2"),
];

/// A number from 0 to 3 for each column, or none for a null.
type Row = [Option<usize>; COLUMNS.len()];

fn value(column: usize, number: Option<usize>) -> Value<'static> {
    let Some(n) = number else { return Value::Null };
    match COLUMNS[column].1 {
        ColumnType::Float32 => Value::Float32(n as f32 + 0.5),
        ColumnType::Float64 => Value::Float64(n as f64 + 0.1),
        ColumnType::Bool => Value::Bool(n == 2),
        ColumnType::Date => Value::Date(n as i32),
        ColumnType::Timestamp(unit) => Value::Timestamp(n as i64, unit),
        ColumnType::Text => TEXTS[n].into(),
        ColumnType::TextList => TEXTS[n..=n].into(),
        ColumnType::IntList => NUMBERS[n..=n].into(),
        _ => Value::Int(n as i64),
    }
}

fn with_columns(count: usize) -> Schema {
    COLUMNS[..count].iter().fold(Schema::new(2), |schema, &(name, kind, _)| schema.with_column(name, kind))
}

fn vector(id: i64) -> [f32; 2] {
    [(id * 37 % 4_999) as f32, 0.0]
}

struct Model {
    random: Rng,
    /// By their positions.
    rows: BTreeMap<i64, Row>,
    next: i64,
}

impl Model {
    fn number(&mut self) -> Option<usize> {
        self.random.usize(..5).checked_sub(1)
    }

    fn add(&mut self, collection: &Collection, rows: i64) -> Commit {
        let first = COLUMNS.len() - 1;
        let mut batch = collection.add(&with_columns(first)).unwrap();
        for id in self.next..self.next + rows {
            let row: Row = std::array::from_fn(|at| self.number().filter(|_| at < first));
            batch.push(&vector(id), &Vec::from_iter((0..first).map(|at| value(at, row[at])))).unwrap();
            self.rows.insert(id, row);
        }
        self.next += rows;
        batch.finish().unwrap()
    }

    fn step(&mut self, collection: &Collection, step: usize) -> Commit {
        let mut ids: Vec<_> = self.rows.keys().copied().collect();
        self.random.shuffle(&mut ids);
        let (column, other) = (step % COLUMNS.len(), self.random.usize(..COLUMNS.len() - 1));
        let filter = collection.snapshot().unwrap().filter(COLUMNS[other].2).unwrap();
        if step % 7 == 3 {
            collection.delete(ids.drain(..40).inspect(|id| _ = self.rows.remove(id))).unwrap();
            self.add(collection, 30);
        }
        let mut update = collection.update(&with_columns(COLUMNS.len())).unwrap();
        if step % 3 == 2 {
            let number = self.number();
            update.push_where(&filter, &[(COLUMNS[column].0, value(column, number))]).unwrap();
            self.rows.values_mut().filter(|row| row[other] == Some(2)).for_each(|row| row[column] = number);
            return update.finish().unwrap();
        }
        ids.truncate(if step.is_multiple_of(3) { self.random.usize(50..ROWS as usize) } else { 1 });
        for id in ids {
            let numbers = [column, other].map(|at| (at, self.number()));
            update.push(id, &numbers.map(|(at, number)| (COLUMNS[at].0, value(at, number)))).unwrap();
            numbers.into_iter().for_each(|(at, number)| self.rows.get_mut(&id).unwrap()[at] = number);
        }
        update.finish().unwrap()
    }
}

fn check(index: &Index, rows: &BTreeMap<i64, Row>) {
    let columns = index.schema().columns().len();
    assert_eq!(index.len(), rows.len() as u64);
    for stored in index.rows().map(Result::unwrap) {
        let id = stored.id().unwrap().as_int().unwrap();
        let values = Vec::from_iter((0..columns).map(|at| value(at, rows[&id][at])));
        assert_eq!((&*stored.vector(), stored.values().unwrap()), (&vector(id)[..], values));
    }
    for (at, (.., text)) in COLUMNS[..columns].iter().enumerate() {
        let mut passing = Vec::from_iter(rows.keys().copied().filter(|id| rows[id][at] == Some(2)));
        assert_eq!(count(index, text), passing.len() as u64, "{text}");
        passing.sort_by_key(|&id| vector(id)[0] as i64);
        let filter = index.filter(text).unwrap();
        for plan in [Plan::Auto, Plan::Scan, Plan::Graph, Plan::Exact] {
            let hits = index.search([-1.0, 0.0]).filter(&filter).k(5).plan(plan).run().unwrap();
            let found = Vec::from_iter(hits.iter().filter_map(|hit| hit.id.as_int()));
            assert!(
                found.len() == passing.len().min(5) && found.iter().all(|id| passing.contains(id)),
                "{text}"
            );
            assert!(plan != Plan::Exact || passing.starts_with(&found), "{text}");
        }
    }
}

#[test]
fn updates_of_every_type_agree_with_a_table() {
    let (collection, folder) = create(with_columns(COLUMNS.len() - 1));
    let mut model = Model { random: Rng::with_seed(1), rows: BTreeMap::new(), next: 0 };
    let mut reader = model.add(&collection, ROWS).index;
    for step in 0..30 {
        let before = model.rows.clone();
        model.step(&collection, step).index.verify().unwrap();
        if step % 5 == 0 {
            check(&reader, &before);
        }
        reader = reader.refresh().unwrap();
        check(&reader, &model.rows);
    }
    let names = listing(&folder);
    assert_eq!(
        names.iter().filter(|name| name.starts_with("segment-0.") && name.ends_with("column")).count(),
        10
    );
    check(&Index::open(&folder).unwrap(), &model.rows);
    check(&collection.compact().unwrap().index, &model.rows);
    assert_eq!(listing(&folder).len(), 2);
}

fn set_versions(collection: &Collection, keys: std::ops::Range<i64>, version: i64) -> Commit {
    let mut update = collection.update(&schema()).unwrap();
    keys.for_each(|key| update.push(key, &[("version", version.into())]).unwrap());
    update.finish().unwrap()
}

#[test]
fn many_rows_get_a_column_file_a_few_a_segment_and_old_values_nothing() {
    let (collection, folder) = create(schema());
    let first = add(&collection, 0..ROWS, 0).index;
    // It remembers its rows from the third search on.
    let kept = first.filter("version = 1").unwrap();
    let hits = |index: &Index| index.search([0.0, 0.0]).filter(&kept).k(99).run().unwrap().len();
    assert_eq!([(); 4].map(|()| hits(&first)), [0; 4]);

    assert_eq!(set_versions(&collection, 0..50, 1).added, 50);
    assert_eq!(listing(&folder), ["manifest", "segment-0.2.1.column", "segment-0.khi"]);
    assert_eq!([hits(&first.refresh().unwrap()), hits(&first)], [50, 0]);
    assert_eq!(set_versions(&collection, 0..50, 1).index.generation(), Some(2));

    assert_eq!(hits(&set_versions(&collection, 0..51, 1).index), 51);
    let names = ["manifest", "segment-0.2.1.column", "segment-0.3.deleted", "segment-0.khi", "segment-1.khi"];
    assert_eq!(listing(&folder), names);
    assert!(fs::metadata(folder.path().join(names[2])).unwrap().len() < 32);
}

#[test]
fn a_column_file_is_widened_and_folded_in_by_a_compaction() {
    let (collection, folder) = create(schema());
    add(&collection, 0..100, 0);
    set_versions(&collection, 0..1, (1 << 53) + 1);
    let floats =
        Schema::new(2).with_column("key", ColumnType::Int).with_column("version", ColumnType::Float64);
    let floats = floats.with_id("key");
    assert_refused(collection.update(&floats), ErrorKind::InvalidInput, "cannot hold floats");
    let filter = set_versions(&collection, 0..10, 7).index.filter("version = 7 and key < 3").unwrap();
    let mut update = collection.update(&floats).unwrap();
    update.push_where(&filter, &[("version", 7.5.into())]).unwrap();
    for index in [update.finish().unwrap().index, collection.compact().unwrap().index] {
        index.verify().unwrap();
        assert_eq!([count(&index, "version = 7"), count(&index, "version = 7.5")], [7, 3]);
    }
    assert_eq!(listing(&folder), ["manifest", "segment-1.khi"]);
}

#[test]
fn unknown_ids_can_be_skipped_and_slips_are_refused() {
    let (collection, _folder) = create(schema());
    let blank = add(&collection, 0..5, 0).index.filter("").unwrap();
    let mut update = collection.update(&schema()).unwrap();
    assert_refused(
        update.push_where(&blank, &[("version", 1.into())]),
        ErrorKind::InvalidFilter,
        "every row",
    );
    update.skip_missing();
    (3..8).for_each(|key| update.push(key, &[("version", 1.into())]).unwrap());
    let commit = update.finish().unwrap();
    assert_eq!((commit.added, commit.skipped, count(&commit.index, "version = 1")), (2, 3, 2));

    let mut update = collection.update(&schema()).unwrap();
    [0, 2].into_iter().for_each(|version| update.push(1, &[("version", version.into())]).unwrap());
    assert_refused(update.finish(), ErrorKind::InvalidInput, "row 1: the id 1 is repeated");
    assert_refused(collection.add(&schema()).unwrap().replace(&blank), ErrorKind::InvalidFilter, "every row");
}

#[test]
fn an_add_can_leave_merging_to_a_later_one() {
    let (collection, folder) = create(schema());
    for key in 0..5 {
        let mut batch = collection.add(&schema()).unwrap();
        batch.set_merge(false);
        batch.push(&[0.0, 0.0], &[key.into(), 0.into()]).unwrap();
        batch.finish().unwrap();
    }
    assert_eq!(listing(&folder).len(), 1 + 5);
    assert_eq!((add(&collection, 5..6, 0).index.len(), listing(&folder).len()), (6, 1 + 1));
}

#[test]
fn a_damaged_or_exchanged_column_file_is_named_and_never_copied() {
    const NAME: &str = "segment-0.3.1.column";
    let (collection, folder) = create(schema());
    add(&collection, 0..ROWS, 0);
    set_versions(&collection, 0..100, 1);
    let older = fs::read(folder.path().join("segment-0.2.1.column")).unwrap();
    set_versions(&collection, 0..100, 2);
    let mut bytes = fs::read(folder.path().join(NAME)).unwrap();
    let end = bytes.len() - 64;
    bytes[2_048..end].fill(0xAA);
    fs::write(folder.path().join(NAME), bytes).unwrap();

    let index = Index::open(&folder).unwrap();
    let filter = index.filter("version = 2").unwrap();
    assert_eq!(index.search([0.0, 0.0]).run().unwrap().len(), 10);
    assert_refused(index.count(&filter), ErrorKind::Corrupt, NAME);
    assert_refused(index.search([0.0, 0.0]).filter(&filter).run(), ErrorKind::Corrupt, NAME);
    assert_refused(index.get(7).unwrap().unwrap().values(), ErrorKind::Corrupt, NAME);
    assert_refused(index.verify(), ErrorKind::Corrupt, NAME);
    assert_refused(collection.delete_where(&filter), ErrorKind::Corrupt, NAME);
    assert_refused(collection.compact(), ErrorKind::Corrupt, NAME);
    assert_refused(
        collection.update(&schema()).unwrap().push(7, &[("version", 3.into())]),
        ErrorKind::Corrupt,
        NAME,
    );

    drop(index);
    fs::write(folder.path().join(NAME), older).unwrap();
    assert_refused(Index::open(&folder), ErrorKind::Corrupt, "not the column file that the manifest names");
    assert_refused(Index::open(folder.path().join(NAME)), ErrorKind::Corrupt, NAME);
}

#[test]
fn words_counts_and_radii_follow_an_update() {
    let columns = [("body", ColumnType::Text), ("lat", ColumnType::Int), ("lon", ColumnType::Int)];
    let schema = columns.iter().fold(Schema::new(1), |schema, &(name, kind)| schema.with_column(name, kind));
    let (collection, _folder) = create(schema.with_words(["body"]));
    let mut batch = collection.add(collection.schema()).unwrap();
    (0..100).for_each(|id| batch.push(&[id as f32], &["old text".into(), 0.into(), 0.into()]).unwrap());
    batch.finish().unwrap();
    for (ids, change) in [(0..30, ("lat", 45.into())), (20..30, ("body", "new text".into()))] {
        let mut update = collection.update(collection.schema()).unwrap();
        ids.for_each(|id| update.push(id, &[change]).unwrap());
        update.finish().unwrap().index.verify().unwrap();
    }
    let index = collection.snapshot().unwrap();
    let filters = ["body matches 'new'", "body matches 'old'", "distance(lat, lon, 45, 0) < 1000"];
    assert_eq!(filters.map(|text| count(&index, text)), [10, 90, 30]);
    assert_eq!(index.count_by(&index.filter("").unwrap(), "lat").unwrap(), [(0.into(), 70), (45.into(), 30)]);
}
