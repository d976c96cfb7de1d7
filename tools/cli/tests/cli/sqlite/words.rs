//! Searches by text and `matches` give the rows and the scores of SQLite's FTS5, on generated text.

use std::collections::HashMap;

use fastrand::Rng;
use khi::{BuildOptions, Builder, Collection, ColumnType, Index, Schema, Value, col};
use rusqlite::Connection;

use crate::harness::Folder;

/// A few words are in most rows, and most are rare.
fn word(random: &mut Rng) -> String {
    format!("{}{}", ["w", "W"][random.usize(..2)], 3_000f64.powf(random.f64()) as u32)
}

fn text(most_words: usize, random: &mut Rng) -> String {
    (0..random.usize(..=most_words))
        .map(|_| word(random) + [" ", ", ", ".", "-"][random.usize(..4)])
        .collect()
}

struct Row {
    id: i64,
    title: Option<String>,
    body: String,
}

impl Row {
    fn new(id: i64, random: &mut Rng) -> Self {
        Self { id, title: (id % 7 > 0).then(|| text(4, random)), body: text(30, random) }
    }

    fn values(&self) -> [Value<'_>; 4] {
        [self.id.into(), (self.id % 100).into(), self.title.as_deref().into(), self.body.as_str().into()]
    }

    fn store(&self, sqlite: &Connection) {
        let insert = "insert or replace into t (rowid, title, body) values (?, ?, ?)";
        sqlite.execute(insert, (self.id, &self.title, &self.body)).unwrap();
    }
}

fn schema() -> Schema {
    let schema =
        Schema::new(1).with_column("id", ColumnType::Int).with_column("n", ColumnType::Int).with_id("id");
    schema.with_column("title", ColumnType::Text).with_column("body", ColumnType::Text)
}

fn table() -> Connection {
    let sqlite = Connection::open_in_memory().unwrap();
    sqlite.execute_batch("create virtual table t using fts5(title, body); begin").unwrap();
    sqlite
}

fn scores(sqlite: &Connection, query: &str) -> HashMap<i64, f64> {
    let mut select = sqlite.prepare("select rowid, -bm25(t) from t where t match ?").unwrap();
    select.query_map([query], |row| Ok((row.get(0)?, row.get(1)?))).unwrap().map(Result::unwrap).collect()
}

fn assert_agreement(index: &Index, sqlite: &Connection, random: &mut Rng) {
    index.verify().unwrap();
    let mut matched = 0;
    for _ in 0..60 {
        let words: Vec<_> = (0..random.usize(1..6)).map(|_| word(random)).collect();
        let (text, k, below) =
            (words.join(" "), [1, 10, 300][random.usize(..3)], [100, 100, 30, 2][random.usize(..4)]);
        let mut expected = scores(sqlite, &words.join(" OR "));
        expected.retain(|id, _| id % 100 < below);
        let mut best: Vec<_> = expected.values().copied().collect();
        best.sort_by(|a, b| b.total_cmp(a));

        let filter = index.filter(&if below < 100 { format!("n < {below}") } else { String::new() }).unwrap();
        let hits = index.search_text(&text).filter(&filter).k(k).run().unwrap();
        assert_eq!(hits.len(), k.min(best.len()), "{text}");
        for (hit, best) in hits.iter().zip(best) {
            let (score, own) = (f64::from(hit.score.unwrap()), expected[&hit.id.as_int().unwrap()]);
            assert!((score / own - 1.0).abs() < 1e-5 && (score / best - 1.0).abs() < 1e-5, "{text}: {hit:?}");
        }

        let [one, other] =
            [&words[..words.len().min(2)], &words[words.len() - 1..]].map(|some| some.join(" "));
        let (in_body, in_title) = (col("body").matches(&one), col("title").matches(&other));
        for (expr, query) in [
            (in_body.clone(), format!("body:({one})")),
            (in_body.clone().or(col("body").matches(&other)), format!("body:({one}) OR body:({other})")),
            (in_title.and(!in_body), format!("title:({other}) NOT body:({one})")),
        ] {
            let (filter, expected) = (index.filter_expr(&expr).unwrap(), scores(sqlite, &query));
            let rows =
                index.rows_where(&filter).unwrap().map(|row| row.unwrap().id().unwrap().as_int().unwrap());
            assert_eq!(
                rows.inspect(|id| assert!(expected.contains_key(id), "{query}")).count(),
                expected.len()
            );
            matched += expected.len();
        }
    }
    assert!(matched > 1_000);
}

#[test]
fn a_file_agrees() {
    let (folder, sqlite, random) = (Folder::new(), table(), &mut Rng::with_seed(1));
    let schema = schema().with_words(["body", "title"]);
    let mut builder = Builder::create(folder.path("a.khi"), schema, BuildOptions::default()).unwrap();
    for row in (0..7_000).map(|id| Row::new(id, random)) {
        builder.push(&[row.id as f32], &row.values()).unwrap();
        row.store(&sqlite);
    }
    assert_agreement(&builder.finish().unwrap(), &sqlite, random);
}

#[test]
fn a_collection_agrees_after_adds_deletes_updates_and_a_compaction() {
    let (folder, sqlite, random) = (Folder::new(), table(), &mut Rng::with_seed(2));
    let (path, with_words) = (folder.path("a"), schema().with_words(["title", "body"]));
    let collection = Collection::create(&path, with_words, BuildOptions::default()).unwrap();
    for ids in [0..2_500, 2_300..2_900, 2_900..2_950] {
        let mut batch = collection.add(&schema()).unwrap();
        for row in ids.map(|id| Row::new(id, random)) {
            batch.push(&[row.id as f32], &row.values()).unwrap();
            row.store(&sqlite);
        }
        batch.finish().unwrap();
    }
    collection.delete((0..2_950).filter(|id| id % 11 == 0)).unwrap();
    sqlite.execute("delete from t where rowid % 11 = 0", ()).unwrap();
    let mut update = collection.update(&schema()).unwrap();
    for id in (1..2_950).step_by(33) {
        let body = text(30, random);
        update.push(id, &[("body", body.as_str().into())]).unwrap();
        sqlite.execute("update t set body = ? where rowid = ?", (body, id)).unwrap();
    }
    update.finish().unwrap();
    assert_agreement(&Index::open(&path).unwrap(), &sqlite, random);
    collection.compact().unwrap();
    assert_agreement(&Index::open(&path).unwrap(), &sqlite, random);
}
