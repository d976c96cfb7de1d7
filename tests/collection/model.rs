//! Random adds, replacements, deletes, compactions and reopenings, against a list that is searched by brute force.

use std::collections::HashSet;

use fastrand::Rng;
use khi::{Collection, ColumnType, Id, Index, Plan, Schema, Value};

use crate::support::{count, create, listing};

const DIMENSIONS: usize = 6;
const KEYS: i64 = 3_000;
const TAGS: [&str; 4] = ["", "a", "b", "é"];

#[derive(Clone, Debug, PartialEq)]
struct Row {
    id: Id,
    /// Small whole numbers, so that every distance is exact.
    vector: Vec<f32>,
    year: Option<i64>,
    tag: &'static str,
}

impl Row {
    fn values(&self, schema: &Schema) -> Vec<Value<'_>> {
        let id = schema.id_column().map(|_| Value::from(&self.id));
        [self.year.into(), self.tag.into()].into_iter().chain(id).collect()
    }

    fn distance(&self, query: &[f32]) -> f32 {
        self.vector.iter().zip(query).map(|(a, b)| (a - b) * (a - b)).sum()
    }
}

type Condition = Box<dyn Fn(&Row) -> bool>;

struct Model {
    random: Rng,
    id_type: Option<ColumnType>,
    /// In the order in which they went in.
    rows: Vec<Row>,
    positions: i64,
}

impl Model {
    fn vector(&mut self) -> Vec<f32> {
        (0..DIMENSIONS).map(|_| f32::from(self.random.i8(-20..20))).collect()
    }

    fn any_id(&mut self) -> Id {
        match self.id_type {
            None => Id::Int(self.random.i64(0..=self.positions)),
            // Longer than the bounds in the manifest keep.
            Some(ColumnType::Text) => Id::Text(format!("{:é>34}", self.random.i64(0..KEYS))),
            Some(_) => Id::Int(self.random.i64(-KEYS / 2..KEYS / 2)),
        }
    }

    fn filter(&mut self) -> (String, Condition) {
        let (low, tag) = (self.random.i64(0..50), TAGS[self.random.usize(..TAGS.len())]);
        let is_within = move |row: &Row| row.year.is_some_and(|year| (low..=low + 6).contains(&year));
        match self.random.u8(0..4) {
            0 => (format!("year between {low} and {}", low + 6), Box::new(is_within)),
            1 => (format!("tag = '{tag}'"), Box::new(move |row| row.tag == tag)),
            2 => (format!("year = {low}"), Box::new(move |row| row.year == Some(low))),
            _ => ("year is null".into(), Box::new(|row| row.year.is_none())),
        }
    }

    fn remove(&mut self, condition: impl Fn(&Row) -> bool) -> u64 {
        self.rows.extract_if(.., |row| condition(row)).count() as u64
    }

    fn add(&mut self, collection: &Collection) {
        let size = if self.rows.len() < 300 { 900 } else { [0, 1, 20, 70, 150][self.random.usize(..5)] };
        let (mut batch, mut ids, mut rows) =
            (collection.add(collection.schema()).unwrap(), HashSet::new(), vec![]);
        for _ in 0..size {
            let id = if self.id_type.is_some() { self.any_id() } else { Id::Int(self.positions) };
            self.positions += 1;
            let year = Some(self.random.i64(-5..50)).filter(|&year| year >= 0);
            let row = Row { id, vector: self.vector(), year, tag: TAGS[self.random.usize(..TAGS.len())] };
            if ids.insert(row.id.clone()) {
                batch.push(&row.vector, &row.values(collection.schema())).unwrap();
                rows.push(row);
            }
        }
        let commit = batch.finish().unwrap();
        assert_eq!(
            (commit.added, commit.removed),
            (rows.len() as u64, self.remove(|row| ids.contains(&row.id)))
        );
        self.rows.extend(rows);
        self.check(&commit.index);
    }

    fn step(&mut self, collection: &mut Collection) {
        match self.random.u8(0..12) {
            0..6 => self.add(collection),
            6..8 => {
                let ids: Vec<_> = (0..self.random.usize(..200)).map(|_| self.any_id()).collect();
                assert_eq!(
                    collection.delete(&ids).unwrap().removed,
                    self.remove(|row| ids.contains(&row.id))
                );
            }
            8..10 => {
                let (text, condition) = self.filter();
                let filter = collection.snapshot().unwrap().filter(&text).unwrap();
                assert_eq!(collection.delete_where(&filter).unwrap().removed, self.remove(condition));
            }
            10 => {
                collection.compact().unwrap();
                assert_eq!(listing(collection.path()).len(), 1 + usize::from(!self.rows.is_empty()));
            }
            _ => {
                *collection = Collection::open(collection.path()).unwrap();
                collection.options_mut().threads = Some(1);
            }
        }
    }

    fn check(&mut self, index: &Index) {
        assert_same_rows(index, &self.rows);
        let id = self.any_id();
        let stored = index.get(&id).unwrap().map(|row| row.vector());
        assert_eq!(stored.as_deref(), self.rows.iter().find(|row| row.id == id).map(|row| &row.vector[..]));

        for (text, condition) in [self.filter(), (String::new(), Box::new(|_| true))] {
            let (query, k) = (self.vector(), [1, 10, 300][self.random.usize(..3)]);
            let matching: Vec<_> = self.rows.iter().filter(|row| condition(row)).collect();
            assert_eq!(count(index, &text), matching.len() as u64, "{text}");
            let mut nearest: Vec<_> = matching.iter().map(|row| row.distance(&query)).collect();
            nearest.sort_by(f32::total_cmp);
            nearest.truncate(k);

            let filter = index.filter(&text).unwrap();
            for plan in [Plan::Exact, Plan::Auto, Plan::Scan, Plan::Graph] {
                let hits = index.search(&query).filter(&filter).k(k).plan(plan).run().unwrap();
                let distances: Vec<_> = hits.iter().map(|hit| hit.distance).collect();
                assert!(
                    distances.is_sorted() && (plan != Plan::Exact || distances == nearest),
                    "{text}, {plan}"
                );
                assert_eq!(hits.iter().map(|hit| &hit.id).collect::<HashSet<_>>().len(), nearest.len());
                for hit in hits.iter() {
                    let row = matching.iter().find(|row| row.id == hit.id).unwrap();
                    assert_eq!(
                        (hit.distance, &*index.row(hit).unwrap().vector()),
                        (row.distance(&query), &*row.vector)
                    );
                }
                let found = distances.iter().filter(|&distance| Some(distance) <= nearest.last()).count();
                assert!(
                    k == 1 || 10 * found >= 7 * nearest.len(),
                    "{text}, {plan}: {found} of {}",
                    nearest.len()
                );
            }
        }
    }
}

fn assert_same_rows(index: &Index, rows: &[Row]) {
    assert_eq!((index.len(), index.rows().count()), (rows.len() as u64, rows.len()));
    for (stored, row) in index.rows().map(Result::unwrap).zip(rows) {
        assert_eq!((&stored.id().unwrap(), &*stored.vector()), (&row.id, &*row.vector));
        assert_eq!(stored.values().unwrap(), row.values(index.schema()));
    }
}

fn run(id_type: Option<ColumnType>, seed: u64) {
    let schema =
        Schema::new(DIMENSIONS).with_column("year", ColumnType::Int).with_column("tag", ColumnType::Text);
    let (mut collection, folder) = create(
        id_type.into_iter().fold(schema, |schema, kind| schema.with_column("key", kind).with_id("key")),
    );
    let mut model = Model { random: Rng::with_seed(seed), id_type, rows: Vec::new(), positions: 0 };
    let (mut reader, mut most_segments) = (Index::open(&folder).unwrap(), 0);
    for _ in 0..60 {
        let before = model.rows.clone();
        model.step(&mut collection);
        assert_same_rows(&reader, &before);
        reader.verify().unwrap();
        reader = if model.random.bool() { reader.refresh() } else { Index::open(&folder) }.unwrap();
        model.check(&reader);
        most_segments =
            most_segments.max(listing(&folder).iter().filter(|name| name.ends_with(".khi")).count());
    }
    assert!((2..=4).contains(&most_segments), "{most_segments} segments");
}

#[test]
fn integer_ids_agree_with_brute_force() {
    run(Some(ColumnType::Int), 1);
}

#[test]
fn text_ids_agree_with_brute_force() {
    run(Some(ColumnType::Text), 2);
}

#[test]
fn positions_agree_with_brute_force() {
    run(None, 3);
}
