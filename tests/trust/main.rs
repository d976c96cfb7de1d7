//! What khi promises about files that it did not write itself.

use khi::{BuildOptions, Builder, ColumnType, Index, Metric, OpenOptions, Schema, Value};

#[test]
fn verify_passes_a_built_file_and_catches_a_changed_byte() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("index.khi");
    for (metric, rows) in [(Metric::L2, 0), (Metric::L2, 1), (Metric::Cosine, 700), (Metric::Dot, 5000)] {
        let schema = Schema::new(3)
            .with_metric(metric)
            .with_column("n", ColumnType::Int)
            .with_column("t", ColumnType::Text);
        let mut builder = Builder::create(&path, schema, BuildOptions::default()).unwrap();
        for row in 0..rows {
            let (x, text) = (row as f32, format!("é{}", row % 50));
            let values = [
                Value::from((row % 7 > 0).then_some(row % 100)),
                Value::from((row % 5 > 0).then_some(&text)),
            ];
            builder.push(&[x.sin(), x.cos(), x], &values).unwrap();
        }
        builder.finish().unwrap();
        OpenOptions::new().verify(true).open(&path).unwrap();
        let bytes = std::fs::read(&path).unwrap();
        for at in (0..bytes.len()).step_by(bytes.len() / 200) {
            let mut changed = bytes.clone();
            changed[at] ^= 1;
            assert!(Index::from_bytes(changed).and_then(|index| index.verify()).is_err(), "byte {at}");
        }
    }
}
