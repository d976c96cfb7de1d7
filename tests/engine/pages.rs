//! `within`, `after` and `group_by`, against brute force.

use std::collections::HashSet;

use khi::{BuildOptions, Builder, ColumnType, ErrorKind, Hit, Index, Metric, Plan, Schema, Search, Value};

use crate::data::{CLUSTERS, Data, PLANS};

/// Hits as rows with their distances.
type Ranking = Vec<(usize, f64)>;

/// The rows whose `b` is below `most`, nearest first. With `is_grouped`, only the first of each `a`.
fn ranking(data: &Data, query: &[f32], most: i64, is_grouped: bool) -> Ranking {
    let rows = (0..data.vectors.len()).filter(|&row| data.attributes[row][1] < most);
    let mut ranking: Ranking = rows.map(|row| (row, data.distance(query, row))).collect();
    ranking.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut groups = HashSet::new();
    ranking.retain(|&(row, _)| !is_grouped || groups.insert(data.attributes[row][0]));
    ranking
}

fn row_of(hit: &Hit) -> usize {
    hit.id.as_int().unwrap() as usize
}

/// Turns up to `most` pages, and ends with the first that is empty.
fn pages(search: &Search, most: usize) -> Vec<Vec<Hit>> {
    let (mut pages, mut hits) = (Vec::new(), search.run().unwrap());
    while pages.len() + 1 < most && !hits.is_empty() {
        pages.push(hits.to_vec());
        hits = search.clone().after(&hits.cursor()).run().unwrap();
    }
    pages.push(hits.to_vec());
    pages
}

/// Checks `count` pages of every query under every plan, and that the last has the default recall.
fn check(data: &Data, index: &Index, most: i64, is_grouped: bool, count: usize) {
    const K: usize = 10;
    let filter = index.filter(&format!("b < {most}")).unwrap();
    let (mut found, mut wanted) = ([0; PLANS.len()], [0; PLANS.len()]);
    for query in &data.queries {
        let truth = ranking(data, query, most, is_grouped);
        for (at, plan) in PLANS.into_iter().enumerate() {
            let search = index.search(query).filter(&filter).k(K).plan(plan);
            let search = if is_grouped { search.group_by("a") } else { search };
            for (is_default, search) in [(true, search.clone()), (false, search.ef(0))] {
                let (mut shown, mut last) = (HashSet::new(), None);
                for (number, page) in pages(&search, count).into_iter().enumerate() {
                    let beyond = |&&(row, distance): &&(usize, f64)| {
                        last.is_none_or(|last| {
                            (distance as f32, row) > (data.distance(query, last) as f32, last)
                        })
                    };
                    let expected: Vec<_> = truth.iter().filter(beyond).take(K).map(|&(row, _)| row).collect();
                    let rows: Vec<_> = page.iter().map(row_of).collect();
                    assert_eq!(rows.len(), expected.len(), "{plan}, page {number}");
                    assert!(page.is_sorted_by_key(|hit| hit.distance));
                    for &row in &rows {
                        let [a, b] = data.attributes[row];
                        assert!(b < most && shown.insert(if is_grouped { a } else { row as i64 }), "{plan}");
                    }
                    if is_default && (number + 1 == count || plan == Plan::Exact) {
                        found[at] += rows.iter().filter(|row| expected.contains(row)).count();
                        wanted[at] += expected.len();
                    }
                    last = rows.last().copied();
                }
            }
        }
    }
    for (at, plan) in PLANS.into_iter().enumerate() {
        let least = if plan == Plan::Exact { 100 } else { 95 };
        assert!(100 * found[at] >= least * wanted[at], "{plan}: {} of {}", found[at], wanted[at]);
    }
}

#[test]
fn pages_follow_each_other_to_the_last_row() {
    for metric in [Metric::L2, Metric::Cosine, Metric::Dot] {
        let mut data = Data::clustered(11, 8_000, 24, metric);
        data.queries.truncate(12);
        let index = data.build();
        for most in [1_000, 300, 6, 0] {
            check(&data, &index, most, false, 10);
        }
    }
}

#[test]
fn groups_of_any_size_and_shape_come_once() {
    let groupings: [fn(usize) -> usize; 4] = [
        |row| row / 3,
        // Near each other, as the chunks of a document are.
        |row| row % (25 * CLUSTERS),
        |row| row % CLUSTERS,
        |row| if row % 200 == 0 { row } else { 1 },
    ];
    for grouping in groupings {
        let mut data = Data::clustered(12, 6_000, 16, Metric::L2);
        data.queries.truncate(10);
        data.attributes.iter_mut().enumerate().for_each(|(row, [a, _])| *a = grouping(row) as i64);
        let index = data.build();
        for (most, count) in [(1_000, 1), (1_000, 4), (200, 2), (4, 5)] {
            check(&data, &index, most, true, count);
        }
    }
}

#[test]
fn within_cuts_at_the_distance_itself() {
    for metric in [Metric::L2, Metric::Cosine, Metric::Dot] {
        let data = Data::clustered(13, 6_000, 24, metric);
        let index = data.build();
        for (rank, k) in [(0, 10), (6, 10), (30, 10), (700, usize::MAX)] {
            let (mut found, mut wanted) = ([0; PLANS.len()], 0);
            for query in &data.queries {
                let exact = index.search(query).k(rank + 1).plan(Plan::Exact).run().unwrap();
                let (within, truth) = (exact[rank].distance, ranking(&data, query, 1_000, false));
                let truth: HashSet<_> = truth[..k.min(rank + 1)].iter().map(|&(row, _)| row).collect();
                wanted += truth.len();
                for (plan, found) in PLANS.into_iter().zip(&mut found) {
                    let hits = index.search(query).k(k).within(within).plan(plan).run().unwrap();
                    assert!(hits.len() <= k && hits.iter().all(|hit| hit.distance <= within));
                    *found += hits.iter().filter(|hit| truth.contains(&row_of(hit))).count();
                }
            }
            assert_eq!(found[PLANS.len() - 1], wanted);
            assert!(found.iter().all(|&found| 100 * found >= 95 * wanted), "{metric}: {found:?} of {wanted}");
        }
    }
}

#[test]
fn identical_vectors_are_paged_through_and_found_within_zero() {
    let mut data = Data::clustered(14, 3_000, 8, Metric::L2);
    let twin = data.vectors[0].clone();
    data.vectors.iter_mut().step_by(40).for_each(|vector| vector.clone_from(&twin));
    let index = data.build();
    for plan in PLANS {
        let search = index.search_like(0).unwrap().within(0.0).k(7).plan(plan);
        let mut rows: Vec<_> = pages(&search, 99).iter().flatten().map(row_of).collect();
        rows.sort_unstable();
        assert!(rows.is_sorted_by(|a, b| a < b) && rows.iter().all(|&row| row > 0 && row % 40 == 0));
        // No distance leads a walk from one twin to the next, and a forced one cannot hand over to the scan.
        assert!(rows.len() >= if plan == Plan::Graph { 60 } else { 74 }, "{plan}: {rows:?}");
    }
}

#[test]
fn every_type_groups_and_nulls_are_one_group() {
    let columns: [(ColumnType, [Value; 4]); 4] = [
        (ColumnType::Int, [i64::MAX.into(), i64::MIN.into(), (i64::MAX - 1).into(), Value::Null]),
        (ColumnType::Text, ["".into(), "a".into(), "a\0".into(), Value::Null]),
        (ColumnType::Float32, [f32::INFINITY.into(), 0.0f32.into(), 1e-40f32.into(), Value::Null]),
        (ColumnType::Bool, [true.into(), Value::Null, false.into(), false.into()]),
    ];
    for (kind, values) in columns {
        let folder = tempfile::tempdir().unwrap();
        let schema = Schema::new(1).with_column("group", kind);
        let mut builder = Builder::create(folder.path().join("a"), schema, BuildOptions::default()).unwrap();
        (0..2_000).for_each(|row| builder.push(&[row as f32], &[values[row / 500]]).unwrap());
        let (index, groups) = (builder.finish().unwrap(), if kind == ColumnType::Bool { 3 } else { 4 });
        for k in [1, 3, 10] {
            let search = index.search([0.0]).group_by("Group").k(k);
            let rows: Vec<_> = pages(&search, 9).iter().flatten().map(row_of).collect();
            assert_eq!(rows, [0, 500, 1_000, 1_500][..groups], "{kind}");
        }
    }
}

#[test]
fn a_changed_or_foreign_cursor_is_refused() {
    let (data, other) = (Data::clustered(15, 200, 4, Metric::L2), Data::clustered(16, 200, 4, Metric::L2));
    let (index, other) = (data.build(), other.build());
    let (filter, blank) = (index.filter("b < 500").unwrap(), index.filter("").unwrap());
    let search = index.search(&data.queries[0]);
    let cursor = search.run().unwrap().cursor();
    let refused = |search: Search, words: &str| {
        let error = search.run().unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidInput && error.to_string().contains(words), "{error}");
    };
    for at in 0..cursor.len() {
        let mut changed = cursor.clone();
        changed.replace_range(at..=at, if &cursor[at..=at] == "0" { "1" } else { "0" });
        refused(search.clone().after(&changed), "has been changed");
    }
    for text in ["", "page 2", &cursor[1..], &"é".repeat(32)] {
        refused(search.clone().after(text), "not one that a search gave");
    }
    refused(index.search(&data.queries[1]).after(&cursor), "another query");
    refused(search.clone().filter(&filter).after(&cursor), "filter");
    refused(search.clone().group_by("a").after(&cursor), "grouping");
    refused(other.search(&data.queries[0]).after(&cursor), "another index");
    refused(search.clone().group_by("aa"), "did you mean");
    refused(search.clone().within(f32::NAN), "NaN");
    assert_eq!(search.filter(&blank).k(500).plan(Plan::Exact).after(&cursor).run().unwrap().len(), 190);
}

#[test]
fn the_rows_of_a_filter_come_in_input_order() {
    let data = Data::clustered(17, 5_000, 2, Metric::L2);
    let index = data.build();
    for most in [0, 3, 500, 1_000] {
        let rows = index.rows_where(&index.filter(&format!("b < {most}")).unwrap()).unwrap();
        let ids = rows.map(|row| row.unwrap().id().unwrap().as_int().unwrap() as usize);
        assert!(ids.eq((0..5_000).filter(|&row| data.attributes[row][1] < most)));
    }
}

#[test]
fn a_distance_limit_gives_fewer_than_k_rows_only_if_no_more_are_within_it() {
    let data = Data::clustered(31, 5_000, 24, Metric::L2);
    let index = data.build();
    for query in &data.queries {
        let within = index.search(query).recall(1.0).run().unwrap()[9].distance;
        for plan in [Plan::Graph, Plan::Scan] {
            assert_eq!(index.search(query).within(within).ef(10).plan(plan).run().unwrap().len(), 10);
        }
    }
}
