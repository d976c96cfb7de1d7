//! Files that version 1 wrote, with answers from brute force. Every later release has to give the same.

use khi::{OpenOptions, Plan, Value};
use serde_json::{Value as Json, json};

use crate::specimen::golden_path;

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
        other => panic!("version 1 has no {other:?}"),
    }
}

fn items(list: &Json) -> &[Json] {
    list.as_array().unwrap()
}

fn vector(list: &Json) -> Vec<f32> {
    items(list).iter().map(|number| number.as_f64().unwrap() as f32).collect()
}

fn check(file: &str, answers: &str) {
    let index = OpenOptions::new().verify(true).open(golden_path(file)).unwrap();
    let expected: Json = serde_json::from_slice(&std::fs::read(golden_path(answers)).unwrap()).unwrap();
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
        assert_eq!(index.get(id).unwrap().unwrap().vector(), vector(&given["vector"]));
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
                    (f64::from(hit.distance) - distance).abs() <= 1e-6 * distance.abs(),
                    "{plan}: {search}"
                );
            }
        }
    }
}

#[test]
fn every_column_type_with_positions_as_ids_under_l2() {
    check("types.khi", "types.json");
}

#[test]
fn text_ids_under_cosine() {
    check("text-ids.khi", "text-ids.json");
}

#[test]
fn integer_ids_under_dot() {
    check("int-ids.khi", "int-ids.json");
}

#[test]
fn wide_slots_and_an_unknown_section() {
    check("text-ids.foreign.khi", "text-ids.json");
    let [narrow, wide] = ["text-ids.khi", "text-ids.foreign.khi"].map(|file| {
        let index = OpenOptions::new().open(golden_path(file)).unwrap();
        let filter = index.filter("n < 20").unwrap();
        let hits = index.search(&[1.0; 70]).filter(&filter).k(3).ef(6).plan(Plan::Graph).run().unwrap();
        (hits.stats().hops, hits.stats().distances, hits.to_vec())
    });
    assert!(narrow.0 > 0 && narrow == wide, "{narrow:?} is not {wide:?}");
}

#[test]
fn no_rows() {
    check("empty.khi", "empty.json");
}
