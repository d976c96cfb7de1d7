//! Files of each version, with answers from brute force. Every later release has to give the same.

use std::path::Path;

use khi::{OpenOptions, Plan, Value};
use serde_json::{Value as Json, json};

use crate::specimen::{golden_indexes, golden_path};

/// An effort at which no plan misses a row of files this small.
const THOROUGH: usize = 1_000;

/// As the answers spell it.
fn to_json(value: Value<'_>) -> Json {
    match value {
        Value::Null => Json::Null,
        Value::Int(number) | Value::Timestamp(number, _) => number.into(),
        Value::Float32(number) => to_json(Value::Float64(number.into())),
        Value::Float64(number) if number.is_infinite() => number.to_string().into(),
        Value::Float64(number) => number.into(),
        Value::Bool(truth) => truth.into(),
        Value::Date(days) => days.into(),
        Value::Text(text) => text.into(),
        Value::List(list) => list.iter().map(to_json).collect(),
        other => panic!("no golden file has {other:?}"),
    }
}

fn items(list: &Json) -> &[Json] {
    list.as_array().unwrap()
}

fn vector(list: &Json) -> Vec<f32> {
    items(list).iter().map(|number| number.as_f64().unwrap() as f32).collect()
}

fn check(path: &Path) {
    let index = OpenOptions::new().verify(true).open(path).unwrap();
    let name = path.file_name().unwrap().to_str().unwrap().split('.').next().unwrap();
    let answers = std::fs::read(path.with_file_name(format!("{name}.json"))).unwrap();
    let expected: Json = serde_json::from_slice(&answers).unwrap();
    assert_eq!(index.build_options().store.to_string(), expected["store"].as_str().unwrap_or("f32"));
    // Only a vector that is decoded from a code may differ at all.
    let tolerance = expected["tolerance"].as_f64().unwrap_or(0.0) as f32;
    let (schema, columns) = (index.schema(), index.schema().columns().iter());
    let columns: Json =
        columns.map(|column| json!({"name": column.name, "type": column.kind.to_string()})).collect();
    let id = schema.id_column().map(|at| &schema.columns()[at].name);
    assert_eq!(
        json!([schema.dimensions(), schema.metric().to_string(), id, columns, index.len()]),
        json!([
            expected["dimensions"],
            expected["metric"],
            expected["id"],
            expected["columns"],
            items(&expected["rows"]).len()
        ])
    );

    for (row, given) in index.rows().map(Result::unwrap).zip(items(&expected["rows"])) {
        let (id, values) =
            (row.id().unwrap(), row.values().unwrap().into_iter().map(to_json).collect::<Json>());
        assert_eq!(to_json((&id).into()), given["id"]);
        // As text, which tells -0.0 from 0.0.
        assert_eq!(values.to_string(), given["values"].to_string());
        let (stored, given) = (index.get(id).unwrap().unwrap().vector(), vector(&given["vector"]));
        assert_eq!(stored.len(), given.len());
        assert!(
            stored.iter().zip(&given).all(|(a, b)| (a - b).abs() <= tolerance),
            "{stored:?} is not {given:?}"
        );
    }
    for search in items(&expected["searches"]) {
        let (query, filter) =
            (vector(&search["query"]), index.filter(search["where"].as_str().unwrap()).unwrap());
        assert_eq!(search["count"], index.count(&filter).unwrap(), "{search}");
        for plan in [Plan::Auto, Plan::Graph, Plan::Scan, Plan::Exact] {
            let hits = index.search(&query).filter(&filter).k(5).ef(THOROUGH).plan(plan).run().unwrap();
            assert_eq!(hits.len(), items(&search["hits"]).len(), "{plan}: {search}");
            for (hit, given) in hits.iter().zip(items(&search["hits"])) {
                assert_eq!(to_json((&hit.id).into()), given["id"], "{plan}: {search}");
                let distance = given["distance"].as_f64().unwrap();
                assert!(
                    (f64::from(hit.distance) - distance).abs()
                        <= if tolerance > 0.0 { 1e-5 } else { 1e-6 } * distance.abs(),
                    "{plan}: {search}"
                );
            }
        }
    }
}

#[test]
fn version_1_gives_its_rows_and_answers() {
    assert_eq!(golden_indexes(1).len(), 5);
    golden_indexes(1).iter().for_each(|path| check(path));
}

#[test]
fn versions_2_and_3_give_their_rows_and_answers() {
    for indexes in [2, 3].map(golden_indexes) {
        assert!(indexes.len() >= 7);
        indexes.iter().for_each(|path| check(path));
    }
}

#[test]
fn wide_slots_and_an_unknown_section_change_no_walk() {
    let [narrow, wide] = ["text-ids.khi", "text-ids.foreign.khi"].map(|file| {
        let index = OpenOptions::new().open(golden_path(1, file)).unwrap();
        let filter = index.filter("n < 20").unwrap();
        let hits = index.search([1.0; 70]).filter(&filter).k(3).ef(6).plan(Plan::Graph).run().unwrap();
        (hits.stats().hops, hits.stats().distances, hits.to_vec())
    });
    assert!(narrow.0 > 0 && narrow == wide, "{narrow:?} is not {wide:?}");
}
