//! Random batches and updates that leave out, bring, widen and type columns, against a list of maps.

use std::collections::BTreeMap;

use fastrand::Rng;
use khi::{Collection, ColumnType, ErrorKind, Index, Plan, Schema, Value};

use crate::support::{assert_refused, count, create};

/// Columns `c0`, `c1`, ... come into use one after the other. Each starts as one of integers, or as an empty one of text.
const COLUMNS: usize = 8;
const KEYS: i64 = 1_500;

/// A row's numbers by the name of their column. Its vector is its key.
type Row = BTreeMap<String, f64>;

struct Model {
    random: Rng,
    rows: BTreeMap<i64, Row>,
    types: Vec<ColumnType>,
}

impl Model {
    /// Some of the columns, of which one may be new and one may have another type.
    fn next_schema(&mut self) -> Schema {
        if self.types.len() < COLUMNS && self.random.u8(..3) == 0 {
            self.types.push(if self.random.bool() { ColumnType::Int } else { ColumnType::Text });
        }
        let mut schema = Schema::new(1).with_column("key", ColumnType::Int).with_id("key");
        let last = self.types.len().saturating_sub(1);
        for (at, kind) in self.types.iter_mut().enumerate() {
            if at == last || self.random.u8(..3) > 0 {
                *kind = match (*kind, self.random.u8(..12)) {
                    (ColumnType::Text, 0..3) => ColumnType::Int,
                    (ColumnType::Int, 0) => ColumnType::Float64,
                    (same, _) => same,
                };
                schema = schema.with_column(format!("c{at}"), *kind);
            }
        }
        schema
    }

    /// Gives a row a value in each column of the schema, and returns those after its key.
    fn draw(&mut self, schema: &Schema, row: &mut Row) -> Vec<Value<'static>> {
        let draw = |column: &khi::Column| {
            let (value, number) = match (column.kind, self.random.i8(-1..20)) {
                (ColumnType::Text, _) | (_, -1) => (Value::Null, None),
                (ColumnType::Int, number) => (Value::Int(number.into()), Some(number.into())),
                (_, number) => (Value::Float64(f64::from(number) + 0.5), Some(f64::from(number) + 0.5)),
            };
            row.remove(&column.name);
            row.extend(number.map(|number| (column.name.clone(), number)));
            value
        };
        schema.columns()[1..].iter().map(draw).collect()
    }

    fn some(&mut self, mut keys: Vec<i64>) -> Vec<i64> {
        self.random.shuffle(&mut keys);
        keys.truncate(if self.rows.len() < 300 { 900 } else { [0, 1, 30][self.random.usize(..3)] });
        keys
    }

    fn step(&mut self, collection: &Collection) {
        match self.random.u8(..12) {
            0..6 => {
                let schema = self.next_schema();
                let mut batch = collection.add(&schema).unwrap();
                for key in self.some((0..KEYS).collect()) {
                    let mut row = Row::new();
                    let values = [vec![key.into()], self.draw(&schema, &mut row)].concat();
                    batch.push(&[key as f32], &values).unwrap();
                    self.rows.insert(key, row);
                }
                batch.finish().unwrap();
            }
            6..10 => {
                let schema = self.next_schema();
                let mut update = collection.update(&schema).unwrap();
                for key in self.some(self.rows.keys().copied().collect()) {
                    let mut row = self.rows.remove(&key).unwrap();
                    let names = schema.columns()[1..].iter().map(|column| column.name.as_str());
                    update.push(key, &names.zip(self.draw(&schema, &mut row)).collect::<Vec<_>>()).unwrap();
                    self.rows.insert(key, row);
                }
                assert_refused(update.push(KEYS, &[]), ErrorKind::UnknownId, "no row has the id 1500");
                update.finish().unwrap();
            }
            10 if self.types.first().is_some_and(|&kind| kind != ColumnType::Text) => {
                let filter = collection.snapshot().unwrap().filter("c0 between 2.5 and 4").unwrap();
                collection.delete_where(&filter).unwrap();
                self.rows.retain(|_, row| !row.get("c0").is_some_and(|number| (2.5..=4.0).contains(number)));
            }
            _ => drop(collection.compact().unwrap()),
        }
    }

    fn check(&mut self, index: &Index) {
        index.verify().unwrap();
        let columns = &index.schema().columns()[1..];
        assert_eq!(columns.iter().map(|column| column.kind).collect::<Vec<_>>(), self.types);
        let read = |row: khi::Row| {
            let numbers =
                columns.iter().filter_map(|column| match (row.get(&column.name).unwrap(), column.kind) {
                    (Value::Null, _) => None,
                    (Value::Int(number), ColumnType::Int) => Some((column.name.clone(), number as f64)),
                    (Value::Float64(number), ColumnType::Float64) => Some((column.name.clone(), number)),
                    other => panic!("{other:?}"),
                });
            (row.vector()[0] as i64, numbers.collect())
        };
        assert_eq!(index.rows().map(|row| read(row.unwrap())).collect::<BTreeMap<_, _>>(), self.rows);

        for name in columns.iter().filter(|column| column.kind != ColumnType::Text).map(|column| &column.name)
        {
            let limit = f64::from(self.random.i8(0..80)) / 4.0;
            let passing =
                self.rows.iter().filter(|(_, row)| row.get(name).is_none_or(|&number| number > limit));
            let (text, keys): (_, Vec<_>) =
                (format!("not {name} <= {limit} or {name} is null"), passing.map(|(&key, _)| key).collect());
            assert_eq!(count(index, &text), keys.len() as u64, "{text}");
            let filter = index.filter(&text).unwrap();
            let hits = index.search([-1.0]).filter(&filter).k(5).plan(Plan::Exact).run().unwrap();
            assert!(hits.iter().filter_map(|hit| hit.id.as_int()).eq(keys.into_iter().take(5)), "{text}");
        }
    }
}

#[test]
fn changing_columns_and_updates_agree_with_brute_force() {
    for seed in 0..3 {
        let (collection, folder) = create(Schema::new(1).with_column("key", ColumnType::Int).with_id("key"));
        let mut model = Model { random: Rng::with_seed(seed), rows: BTreeMap::new(), types: Vec::new() };
        let mut reader = Index::open(&folder).unwrap();
        for _ in 0..50 {
            model.step(&collection);
            reader = reader.refresh().unwrap();
            model.check(&reader);
        }
        assert!(model.types.len() > 4 && model.types.contains(&ColumnType::Float64), "{:?}", model.types);
    }
}

#[test]
fn metadata_grows_by_new_keys_and_keeps_its_values() {
    let folder = tempfile::tempdir().unwrap();
    let bare = Schema::new(1).with_column("key", ColumnType::Int).with_id("key");
    let first = bare.clone().with_metadata([("model", "m\u{e4}1")]);
    let collection = Collection::create(folder.path(), first, Default::default()).unwrap();
    let add = |key: i64, entries: &[(&str, &str)]| {
        let mut batch = collection.add(&bare.clone().with_metadata(entries.iter().copied()))?;
        batch.push(&[key as f32], &[key.into()])?;
        batch.finish()
    };
    add(1, &[]).unwrap();
    add(2, &[("model", "m\u{e4}1"), ("note", "")]).unwrap();
    assert_refused(add(3, &[("model", "m2")]), ErrorKind::InvalidInput, r#""model" = "m2""#);
    assert_refused(add(3, &[("", "m2")]), ErrorKind::InvalidInput, "is empty");

    let expected = BTreeMap::from([("model".into(), "m\u{e4}1".into()), ("note".into(), String::new())]);
    for index in [Index::open(folder.path()).unwrap(), collection.compact().unwrap().index] {
        index.verify().unwrap();
        assert_eq!((index.len(), index.schema().metadata()), (2, &expected));
    }
}
