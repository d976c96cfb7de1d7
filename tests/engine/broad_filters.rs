//! Filters that pass so many rows that a walk tests only those which it meets.

use khi::{BuildOptions, Builder, ColumnType, Index, Plan, Schema, Value};

use crate::data::Random;

struct Row {
    vector: [f32; 3],
    score: Option<f64>,
    group: i64,
    name: String,
}

type Passes = fn(&Row) -> bool;

/// There are more rows than fences, so some bounds cut through a bucket.
const ROWS: usize = 40_000;

#[test]
fn every_kind_of_condition_is_tested_on_the_way() {
    let mut random = Random(5);
    let rows: Vec<Row> = (0..ROWS)
        .map(|_| Row {
            vector: [(); 3].map(|()| random.uniform()),
            score: (random.below(5) > 0).then(|| random.uniform().into()),
            group: random.below(100) as i64,
            name: format!("{:05}", random.below(100_000)),
        })
        .collect();
    let folder = tempfile::tempdir().unwrap();
    let schema = Schema::new(3)
        .with_column("score", ColumnType::Float64)
        .with_column("grp", ColumnType::Int)
        .with_column("name", ColumnType::Text);
    let mut builder =
        Builder::create(folder.path().join("broad.khi"), schema, BuildOptions::default()).unwrap();
    for row in &rows {
        let values =
            [row.score.map_or(Value::Null, Value::Float64), row.group.into(), Value::Text(&row.name)];
        builder.push(&row.vector, &values).unwrap();
    }
    let index = builder.finish().unwrap();

    // A long list is tested on every row instead, once.
    let even = format!(
        "grp >= 30 or grp in ({})",
        (0..3).map(|half| (2 * half).to_string()).collect::<Vec<_>>().join(",")
    );
    let cases: [(&str, Passes); 5] = [
        ("score >= 0.3", |row| row.score.is_some_and(|score| score >= 0.3)),
        ("score is null or score < 0.5", |row| row.score.is_none_or(|score| score < 0.5)),
        ("name > '3' and grp < 90", |row| row.name.as_str() > "3" && row.group < 90),
        ("name < '25' or grp >= 50", |row| row.name.as_str() < "25" || row.group >= 50),
        (&even, |row| row.group >= 30 || [0, 2, 4].contains(&row.group)),
    ];
    for (text, passes) in cases {
        let (filter, mut found, mut lazy_walks) = (index.filter(text).unwrap(), 0, 0);
        let matching: Vec<usize> = (0..ROWS).filter(|&row| passes(&rows[row])).collect();
        for _ in 0..40 {
            let query = [(); 3].map(|()| random.uniform());
            let hits = index.search(query).filter(&filter).k(4).ef(10).plan(Plan::Graph).run().unwrap();
            let stats = hits.stats();
            lazy_walks += usize::from(stats.matches_estimated);
            assert!(
                stats.matches.abs_diff(matching.len() as u64) < matching.len() as u64 / 4,
                "{text}: {stats:?}"
            );
            let ids: Vec<usize> = hits.iter().map(|hit| hit.id.as_int().unwrap() as usize).collect();
            assert!(ids.len() == 4 && ids.iter().all(|&row| passes(&rows[row])), "{text}: {ids:?}");
            let distance =
                |row: usize| (0..3).map(|at| (rows[row].vector[at] - query[at]).powi(2)).sum::<f32>();
            let nearest = matching.iter().map(|&row| (distance(row).to_bits(), row)).min().unwrap().1;
            found += usize::from(ids[0] == nearest);
        }
        // In three dimensions the codes now and then blur a beam, and a scan takes over.
        assert!(found >= 38 && lazy_walks >= 38, "{text}: {found} found and {lazy_walks} walked, of 40");
    }

    // The fuzzed files are too small for this path, so forged bytes meet it here. The first sections have to open.
    let mut bytes = std::fs::read(folder.path().join("broad.khi")).unwrap();
    let mut lazy_walks = 0;
    for _ in 0..8 {
        for _ in 0..bytes.len() / 100 {
            let at = 4_096 + random.below(bytes.len() - 4_096);
            bytes[at] = random.below(256) as u8;
        }
        crate::forge::repair_checksums(&mut bytes);
        let damaged = Index::from_bytes(bytes.clone()).unwrap();
        for (text, _) in cases {
            let filter = damaged.filter(text).unwrap();
            let hits = damaged.search([0.5; 3]).filter(&filter).k(1).ef(1).plan(Plan::Graph).run();
            lazy_walks += usize::from(hits.is_ok_and(|hits| hits.stats().matches_estimated));
        }
    }
    assert!(lazy_walks > 0);
}
