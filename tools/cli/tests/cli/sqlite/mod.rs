//! Random filters pass the same rows in khi as in SQLite.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod data;
mod filters;
mod words;

use fastrand::Rng;
use khi::{BuildOptions, Builder, Index, Plan, Schema};
use rusqlite::{Connection, params_from_iter};

use self::data::{COLUMNS, Calendar, Datum, Row};
use self::filters::{Generator, Twin};
use crate::harness::Folder;

/// The same rows in an index and in SQLite.
struct Pair {
    index: Index,
    sqlite: Connection,
    rows: Vec<Row>,
    _folder: Folder,
}

impl Pair {
    fn new(count: usize, random: &mut Rng) -> Self {
        let rows: Vec<_> = (0..count).map(|position| data::row(position, random)).collect();
        let folder = Folder::new();
        let schema =
            COLUMNS.iter().fold(Schema::new(4), |schema, &(name, kind)| schema.with_column(name, kind));
        let mut builder =
            Builder::create(folder.path("rows.khi"), schema.with_id("id"), BuildOptions::default()).unwrap();
        for row in &rows {
            let values: Vec<_> =
                row.iter().zip(COLUMNS).map(|(datum, (_, kind))| datum.to_khi(kind)).collect();
            builder.push(&[(); 4].map(|()| random.f32()), &values).unwrap();
        }
        Self { index: builder.finish().unwrap(), sqlite: load(&rows), rows, _folder: folder }
    }

    /// Returns how many rows pass.
    fn assert_agreement(&self, twin: &Twin) -> usize {
        let mut select = self.sqlite.prepare(&format!("select id from t where {}", twin.sql)).unwrap();
        let found = select.query_map(params_from_iter(&twin.parameters), |row| row.get(0)).unwrap();
        let mut expected: Vec<i64> = found.map(Result::unwrap).collect();
        expected.sort_unstable();

        let shown: String = twin.khi.chars().take(2000).collect();
        let filter = self.index.filter(&twin.khi).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(self.index.count(&filter).unwrap(), expected.len() as u64, "{shown}");
        for plan in [Plan::Auto, Plan::Graph, Plan::Scan, Plan::Exact] {
            // A small k lets each plan take its own path, and a large one shows every row that passes.
            for k in [5, self.rows.len()] {
                let hits = self.index.search([0.5; 4]).filter(&filter).k(k).plan(plan).run().unwrap();
                let mut ids: Vec<_> = hits.iter().map(|hit| hit.id.as_int().unwrap()).collect();
                ids.sort_unstable();
                assert_eq!(ids.len(), k.min(expected.len()), "{plan}, k = {k}: {shown}");
                assert!(ids.is_sorted_by(|a, b| a < b), "a repeat under {plan}, k = {k}: {shown}");
                assert!(ids.iter().all(|id| expected.binary_search(id).is_ok()), "{plan}, k = {k}: {shown}");
            }
        }
        expected.len()
    }

    fn assert_agreement_on_random_filters(&self, count: usize, random: Rng) {
        let mut generator = Generator { random, rows: &self.rows, calendar: Calendar::new(&self.sqlite) };
        let passing = (0..count).map(|_| self.assert_agreement(&generator.filter()));
        let telling = passing.filter(|rows| (1..self.rows.len()).contains(rows)).count();
        assert!(telling > count / 2, "only {telling} of {count} filters pass some rows but not all");
    }
}

/// The columns have no declared type, so SQLite converts nothing.
fn load(rows: &[Row]) -> Connection {
    let sqlite = Connection::open_in_memory().unwrap();
    let names = COLUMNS.map(|(name, _)| name).join(", ");
    sqlite.execute_batch(&format!("create table t ({names}); begin")).unwrap();
    let mut insert =
        sqlite.prepare(&format!("insert into t values ({})", COLUMNS.map(|_| "?").join(","))).unwrap();
    let mut calendar = Calendar::new(&sqlite);
    for row in rows {
        insert.execute(params_from_iter(row.iter().map(|datum| datum.to_sqlite(&mut calendar)))).unwrap();
    }
    drop((insert, calendar));
    sqlite
}

#[test]
fn thousands_of_filters_agree_on_a_small_index() {
    let mut random = Rng::with_seed(1);
    Pair::new(700, &mut random).assert_agreement_on_random_filters(3000, random);
}

#[test]
fn filters_and_long_lists_agree_on_columns_of_many_values() {
    let mut random = Rng::with_seed(2);
    let pair = Pair::new(30_000, &mut random);
    pair.assert_agreement_on_random_filters(150, random.fork());

    for (column, operator) in [(0, "in"), (1, "not in")] {
        let stored = pair.rows.iter().step_by(3).filter_map(|row| match row[column] {
            Datum::Int(number) => Some(number),
            _ => None,
        });
        let absent = std::iter::repeat_with(|| random.i64(-1 << 40..1 << 40));
        let list: Vec<_> = stored.chain(absent).take(100_000).map(|number| number.to_string()).collect();
        let text = format!("{} {operator} ({})", COLUMNS[column].0, list.join(","));
        assert!(
            pair.assert_agreement(&Twin { khi: text.clone(), sql: text, parameters: Vec::new() }) >= 10_000
        );
    }
}
