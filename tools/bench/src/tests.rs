//! The runner, through its requests.

use serde_json::{Value, json};
use zerocopy::IntoBytes;

use super::Runner;

const ROWS: u32 = 1024;

fn call(runner: &mut Runner, request: Value) -> Value {
    runner.handle(serde_json::from_value(request).unwrap()).unwrap()
}

/// Row `r` lies at `r` on a line, and both attributes fall as it rises. So the tree reverses the rows but does not
/// shuffle them, which would tear the paper's graphs: on a line, a row has only two neighbours.
#[test]
fn every_engine_finds_the_same_rows_on_a_line() {
    let folder = tempfile::tempdir().unwrap();
    let array = |name: &str, values: &[u8]| {
        std::fs::write(folder.path().join(name), [b"header", values].concat()).unwrap();
        json!({ "path": folder.path().join(name), "offset": 6 })
    };
    let vectors: Vec<[f32; 2]> = (0..ROWS).map(|row| [row as f32, 0.0]).collect();
    let tuples: Vec<[f64; 2]> = (0..ROWS).map(|row| [-f64::from(row / 100), -f64::from(row) / 3.0]).collect();
    let source = json!({
        "rows": ROWS,
        "dimensions": 2,
        "columns": [{ "name": "hundreds", "integer": true }, { "name": "third", "integer": false }],
        "vectors": array("vectors", vectors.as_bytes()),
        "attributes": array("attributes", tuples.as_bytes()),
    });
    let [khi, paper] = ["khi", "paper"].map(|name| folder.path().join(name));
    let runner = &mut Runner::default();
    call(runner, json!({ "build_khi": { "source": source, "path": khi, "threads": 1 } }));
    call(runner, json!({ "build_baseline": { "method": "paper", "source": source, "path": paper } }));
    let grown = folder.path().join("grown");
    call(runner, json!({ "grow": { "source": source, "path": grown, "batches": 7, "threads": 1 } }));
    assert_eq!(call(runner, json!({ "delete": { "path": grown, "ids": [0, 1] } })), 2);
    assert_eq!(call(runner, json!({ "compact": { "path": grown, "threads": 1 } })), ROWS - 2);
    let ranges = json!([[-6, -2], [null, -502.0 / 3.0]]);
    let boxes = json!([[[null, null], [null, null]], ranges, ranges]);
    let queries = array("queries", [100.4_f32, 1.0, 0.0, 0.0, 900.0, 0.0].as_bytes());
    call(runner, json!({ "load": { "vectors": queries, "dimensions": 2, "boxes": boxes } }));

    for engine in [
        json!({ "khi": { "path": khi } }),
        json!({ "khi": { "path": grown } }),
        json!({ "graph": { "method": "paper", "source": source, "path": paper } }),
        json!({ "prefilter": { "source": source } }),
    ] {
        call(runner, json!({ "open": engine }));
        let effort = json!({ "k": 3, "ef": 500, "plan": "exact" });
        let answers =
            call(runner, json!({ "answer": { "queries": { "start": 0, "end": 3 }, "effort": effort } }));
        assert_eq!(answers[0]["rows"], json!([100, 101, 99]), "{engine}");
        assert_eq!(answers[1]["rows"], json!([502, 503, 504]), "{engine}");
        assert_eq!(answers[2]["rows"], json!([699, 698, 697]), "{engine}");
    }

    // Every search reads the vectors of its hits, and the same search reads the same again.
    let read = || {
        crate::library::bytes_read(&khi, &runner.queries, &serde_json::from_value(json!({ "k": 3 })).unwrap())
    };
    let size = std::fs::metadata(&khi).unwrap().len() as usize;
    assert!((3 * 64..size).contains(&read().unwrap()));
}
