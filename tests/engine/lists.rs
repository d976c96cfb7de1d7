//! List columns: what is stored, and `contains` against brute force under every plan.

use std::path::Path;

use khi::{
    BuildOptions, Builder, Collection, ColumnType, ErrorKind, Expr, Index, Schema, Value, col, limits,
};

use crate::data::{PLANS, Random};

struct Row {
    vector: [f32; 2],
    year: i64,
    tags: Option<Vec<String>>,
    readers: Option<Vec<i64>>,
}

fn schema() -> Schema {
    let schema = Schema::new(2).with_column("year", ColumnType::Int);
    schema.with_column("tags", ColumnType::TextList).with_column("readers", ColumnType::IntList)
}

/// Small numbers are in most rows and large ones in a few, so there are postings of both forms.
fn skewed(random: &mut Random) -> usize {
    let bits = random.below(13);
    random.below(1 << bits)
}

/// Some are the start of others, and go on with the lowest byte.
fn tag(number: usize) -> String {
    format!("{}{}", "é".repeat(number / 4 % 3), ["", "\0", "a", "\0a"][number % 4]) + &"x".repeat(number / 12)
}

/// They take from one to eight bytes.
fn reader(number: usize) -> i64 {
    [i64::MIN, i64::MAX, 128, -129].get(number).copied().unwrap_or((number as i64 - 40).pow(5))
}

fn rows(count: usize, longest: usize) -> Vec<Row> {
    let mut random = Random(1);
    let list = |random: &mut Random| -> Option<Vec<usize>> {
        (random.below(8) > 0).then(|| (0..random.below(longest)).map(|_| skewed(random)).collect())
    };
    let row = |_| Row {
        vector: [random.normal(), random.normal()],
        year: random.below(50) as i64,
        tags: list(&mut random).map(|numbers| numbers.into_iter().map(tag).collect()),
        readers: list(&mut random).map(|numbers| numbers.into_iter().map(reader).collect()),
    };
    (0..count).map(row).collect()
}

impl Row {
    fn values(&self) -> [Value<'_>; 3] {
        [self.year.into(), self.tags.as_ref().into(), self.readers.as_ref().into()]
    }
}

fn build(path: &Path, rows: &[Row], memory: u64) -> Index {
    let mut options = BuildOptions::default();
    (options.memory, options.degree, options.ef_build) = (Some(memory), 8, 8);
    let mut builder = Builder::create(path, schema(), options).unwrap();
    rows.iter().for_each(|row| builder.push(&row.vector, &row.values()).unwrap());
    builder.finish().unwrap()
}

/// A random filter, and SQL's answer for each row.
fn filter(rows: &[Row], random: &mut Random, depth: usize) -> (Expr, Vec<Option<bool>>) {
    fn holds<T: PartialEq>(list: Option<&Vec<T>>, items: &[T], all: bool) -> Option<bool> {
        let held = items.iter().filter(|item| list.is_some_and(|list| list.contains(item))).count();
        list.map(|_| if all { held == items.len() } else { held > 0 })
    }
    let (numbers, all): (Vec<_>, _) =
        ((0..random.below(4)).map(|_| skewed(random)).collect(), random.below(2) == 0);
    let contains = |name, items: Vec<Value>| {
        if all { col(name).contains_all(items) } else { col(name).contains_any(items) }
    };
    let each = |answer: &dyn Fn(&Row) -> Option<bool>| rows.iter().map(answer).collect();
    match random.below(if depth == 0 { 5 } else { 12 }) {
        0 | 1 => {
            let items: Vec<_> = numbers.into_iter().map(tag).collect();
            (
                contains("tags", items.iter().map(Value::from).collect()),
                each(&|row| holds(row.tags.as_ref(), &items, all)),
            )
        }
        2 => {
            let items: Vec<_> = numbers.into_iter().map(reader).collect();
            (
                contains("readers", items.iter().map(|&item| item.into()).collect()),
                each(&|row| holds(row.readers.as_ref(), &items, all)),
            )
        }
        3 => (col("year").lt(20), each(&|row| Some(row.year < 20))),
        4 => (col("tags").is_null(), each(&|row| Some(row.tags.is_none()))),
        5..8 => {
            let (inner, answers) = filter(rows, random, depth - 1);
            (!inner, answers.into_iter().map(|answer| answer.map(|truth| !truth)).collect())
        }
        _ => {
            let [(left, first), (right, second)] = [(); 2].map(|()| filter(rows, random, depth - 1));
            let settles = Some(!all);
            let join = |(a, b)| if a == settles || b == settles { settles } else { Option::and(a, b) };
            (
                if all { left.and(right) } else { left.or(right) },
                first.into_iter().zip(second).map(join).collect(),
            )
        }
    }
}

fn assert_agrees(index: &Index, rows: &[Row], is_live: impl Fn(&Row) -> bool, filters: usize) {
    index.verify().unwrap();
    for (stored, given) in index.rows().zip(rows.iter().filter(|row| is_live(row))) {
        assert_eq!(stored.unwrap().values().unwrap(), given.values());
    }
    let mut random = Random(2);
    for _ in 0..filters {
        let (expr, answers) = filter(rows, &mut random, 3);
        let passes = |at: usize| answers[at] == Some(true) && is_live(&rows[at]);
        let (filter, count) =
            (index.filter_expr(&expr).unwrap(), (0..rows.len()).filter(|&at| passes(at)).count());
        assert_eq!(index.count(&filter).unwrap(), count as u64, "{expr:?}");
        // So short a beam has the rows tested as the walk meets them.
        for (plan, k) in PLANS.into_iter().flat_map(|plan| [(plan, 1), (plan, 20)]) {
            let hits = index.search([0.5, 0.5]).filter(&filter).k(k).ef(k).plan(plan).run().unwrap();
            assert_eq!(hits.len(), count.min(k), "{plan}, {expr:?}");
            assert!(hits.iter().all(|hit| passes(hit.id.as_int().unwrap() as usize)), "{plan}, {expr:?}");
        }
    }
}

#[test]
fn random_filters_agree_with_brute_force() {
    let folder = tempfile::tempdir().unwrap();
    for (count, filters) in [(0, 10), (1, 20), (64, 40), (9_000, 200)] {
        let rows = rows(count, 6);
        assert_agrees(&build(&folder.path().join("lists.khi"), &rows, 256 << 20), &rows, |_| true, filters);
    }
}

#[test]
fn a_sort_that_spills_gives_the_same_postings() {
    let (folder, rows) = (tempfile::tempdir().unwrap(), rows(3_000, 80));
    let paths = ["small.khi", "large.khi"].map(|name| folder.path().join(name));
    build(&paths[0], &rows, 27 << 20).verify().unwrap();
    build(&paths[1], &rows, 256 << 20);
    assert!(std::fs::read(&paths[0]).unwrap() == std::fs::read(&paths[1]).unwrap());
}

#[test]
fn a_collection_keeps_its_lists_through_deletions_and_merges() {
    let (folder, rows) = (tempfile::tempdir().unwrap(), rows(900, 6));
    let path = folder.path().join("lists");
    let collection = Collection::create(&path, schema(), BuildOptions::default()).unwrap();
    for part in rows.chunks(300) {
        let mut batch = collection.add(&schema()).unwrap();
        part.iter().for_each(|row| batch.push(&row.vector, &row.values()).unwrap());
        batch.finish().unwrap();
    }
    let filter = Index::open(&path).unwrap().filter("readers contains 128").unwrap();
    assert!(collection.delete_where(&filter).unwrap().removed > 0);
    let is_live = |row: &Row| !row.readers.iter().flatten().any(|&reader| reader == 128);
    assert_agrees(&Index::open(&path).unwrap(), &rows, is_live, 40);
    collection.compact().unwrap();
    assert_agrees(&Index::open(&path).unwrap(), &rows, is_live, 40);
}

#[test]
fn a_list_past_a_limit_or_of_another_type_is_refused_and_the_build_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let mut builder =
        Builder::create(folder.path().join("lists.khi"), schema(), BuildOptions::default()).unwrap();
    let (longest, most) = ("x".repeat(limits::ITEM_BYTES), vec![7; limits::LIST_ITEMS]);
    let (too_long, too_many) = ([longest.clone() + "x"], [&most[..], &[7]].concat());
    let too_large = vec![longest.as_str(); limits::LIST_BYTES / limits::ITEM_BYTES];
    let null = Value::Null;
    for (values, phrase) in [
        ([null, (&too_long).into(), null], "item 0 of the list has 32769 bytes"),
        ([null, null, (&too_many).into()], "limit of 65536 items"),
        ([null, (&too_large).into(), null], "limit of 16777216 bytes"),
        ([null, (&[1]).into(), null], "item 0 of the list does not fit the type list[text]"),
        ([null, "rust".into(), null], "text does not fit its type list[text]"),
        ([(&[1]).into(), null, null], "a list does not fit its type int64"),
    ] {
        let error = builder.push(&[0.0, 0.0], &values).unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidInput && error.to_string().contains(phrase), "{error}");
    }
    let with_null = [null, (&longest).into()];
    let values = [null, (&with_null).into(), (&most).into()];
    builder.push(&[0.0, 0.0], &values).unwrap();
    let index = builder.finish().unwrap();
    index.verify().unwrap();
    assert!(index.rows().next().unwrap().unwrap().values().unwrap() == values);
    let filter = index.filter_expr(&col("tags").contains(&longest).and(!col("tags").contains(""))).unwrap();
    assert_eq!(index.count(&filter).unwrap(), 1);

    for schema in [schema().with_id("tags"), schema().with_split_on(["readers"])] {
        let refused = Builder::create(folder.path().join("other.khi"), schema, BuildOptions::default());
        assert!(refused.unwrap_err().to_string().contains("list"));
    }
}
