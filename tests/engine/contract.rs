//! The result contract and the recall, on ordinary data and on the kinds that break indexes.

use khi::{BuildOptions, Metric, Plan, Search, Store};

use crate::data::{CLUSTERS, Data, PLANS, Random, boxes};

const ROWS: usize = 12_000;

#[test]
fn every_metric_holds_from_no_filter_to_no_match() {
    for metric in [Metric::L2, Metric::Cosine, Metric::Dot] {
        let data = Data::clustered(1, ROWS, 24, metric);
        let index = data.build();
        for (side, k) in [(1_000, 1), (1_000, 10), (700, 100), (250, 10)] {
            data.check(&index, k, boxes(side)).assert_recall_of_real_walks();
        }
        for side in [60, 20, 1] {
            data.check(&index, 10, boxes(side)).assert_recall();
        }
    }
}

#[test]
fn any_dimension_works() {
    for (dimensions, rows) in [(1, 6_000), (2, 6_000), (3, 3_000), (65, 1_500), (700, 400), (4_096, 150)] {
        for metric in [Metric::L2, Metric::Cosine, Metric::Dot] {
            let mut data = Data::clustered(2, rows, dimensions, metric);
            data.queries.truncate(16);
            data.check(&data.build(), 10, boxes(900)).assert_recall();
        }
    }
}

#[test]
fn few_rows_and_huge_requests() {
    for rows in [0, 1, 2, 15, 16, 17, 63, 64, 65, 129, 4_096, 4_097] {
        let mut data = Data::clustered(3, rows, 5, Metric::L2);
        data.queries.truncate(3);
        let index = data.build();
        index.verify().unwrap();
        for k in [0, 1, 3, usize::MAX] {
            data.check(&index, k, boxes(1_000)).assert_recall();
        }
        for plan in PLANS {
            let search = index.search(&data.queries[0]).plan(plan).ef(usize::MAX);
            assert_eq!(search.run().unwrap().len(), rows.min(10));
        }
    }
}

#[test]
fn a_column_that_is_nearly_or_wholly_constant() {
    let mut data = Data::clustered(4, ROWS, 16, Metric::L2);
    let mut random = Random(4);
    data.attributes.iter_mut().for_each(|row| *row = [if random.below(50) == 0 { row[0] } else { 500 }, 7]);
    let index = data.build();
    for a in [0..=999, 500..=500, 0..=499, 501..=520] {
        data.check(&index, 10, |_| [a.clone(), 7..=7]).assert_recall();
    }
    data.check(&index, 10, |_| [0..=999, 8..=9]).assert_recall();
}

#[test]
fn a_third_of_the_vectors_are_identical() {
    let mut data = Data::clustered(5, ROWS, 16, Metric::L2);
    let copied = data.vectors[0].clone();
    data.vectors.iter_mut().step_by(3).for_each(|vector| vector.clone_from(&copied));
    data.queries[0] = copied;
    let index = data.build();
    for side in [1_000, 300, 30] {
        data.check(&index, 10, boxes(side)).assert_recall();
    }
}

#[test]
fn a_few_vectors_are_ten_thousand_times_longer() {
    let mut data = Data::clustered(6, ROWS, 24, Metric::L2);
    let cost = |data: &Data, index: &khi::Index| -> u64 {
        data.queries
            .iter()
            .map(|query| index.search(query).plan(Plan::Scan).run().unwrap().stats().distances)
            .sum()
    };
    let usual = cost(&data, &data.build());
    data.vectors.iter_mut().step_by(499).flatten().for_each(|value| *value *= 10_000.0);
    let index = data.build();
    // Spoiled codes would leave the answers right, but only by measuring many more rows in full.
    assert!(cost(&data, &index) < usual * 5 / 4);
    for side in [1_000, 300] {
        data.check(&index, 10, boxes(side)).assert_recall_of_real_walks();
    }
}

#[test]
fn a_filter_excludes_the_cluster_of_the_query() {
    let mut data = Data::clustered(7, ROWS, 24, Metric::L2);
    data.attributes.iter_mut().enumerate().for_each(|(row, values)| values[0] = (row % CLUSTERS) as i64);
    let index = data.build();
    let others = |query: usize| match (query % CLUSTERS) as i64 {
        own @ ..8 => [own + 1..=99, 0..=999],
        own => [0..=own - 1, 0..=999],
    };
    data.check(&index, 10, others).assert_recall_of_real_walks();
}

#[test]
fn dot_product_with_lengths_that_vary_a_hundredfold() {
    let mut data = Data::clustered(8, ROWS, 24, Metric::Dot);
    for (vector, values) in data.vectors.iter_mut().zip(&data.attributes) {
        // The length follows a column, so that some filters leave only short vectors.
        vector.iter_mut().for_each(|value| *value *= 100f32.powf(values[0] as f32 / 999.0));
    }
    let index = data.build();
    for side in [1_000, 300] {
        data.check(&index, 10, boxes(side)).assert_recall_of_real_walks();
    }
}

#[test]
fn clusters_tighter_than_the_codes_resolve() {
    let mut data = Data::clustered(9, ROWS, 16, Metric::L2);
    for rows in [&mut data.vectors, &mut data.queries] {
        rows.iter_mut().enumerate().for_each(|(row, vector)| vector[row % CLUSTERS] += 3_000.0);
    }
    data.check(&data.build(), 10, boxes(1_000)).assert_recall();
}

#[test]
fn vectors_of_extreme_size() {
    for (metric, size) in
        [Metric::L2, Metric::Cosine, Metric::Dot].into_iter().flat_map(|m| [(m, 1e17), (m, 1e-17)])
    {
        let mut data = Data::clustered(10, 1_000, 8, metric);
        data.vectors.iter_mut().chain(&mut data.queries).flatten().for_each(|value| *value *= size);
        data.check(&data.build(), 10, boxes(800)).assert_recall();
    }
}

#[test]
fn unusual_options_keep_the_contract() {
    let data = Data::clustered(11, 3_000, 8, Metric::L2);
    for (degree, ef_build, balance, leaf_size, all_levels) in
        [(4, 1, 1.01, 1, true), (128, 200, 10.0, 2_048, false), (7, 9, 2.0, 2, false)]
    {
        let mut options = BuildOptions::default();
        (options.degree, options.ef_build, options.balance) = (degree, ef_build, balance);
        (options.leaf_size, options.all_levels) = (leaf_size, all_levels);
        let index = data.build_with(options.clone());
        index.verify().unwrap();
        assert_eq!(index.build_options(), options);
        data.check(&index, 10, boxes(500));
    }
}

#[test]
fn a_batch_gives_the_answers_of_its_searches_on_any_number_of_threads() {
    let data = Data::clustered(12, 3_000, 8, Metric::L2);
    let index = data.build();
    let searches: Vec<_> = data
        .queries
        .iter()
        .zip(PLANS.iter().cycle())
        .map(|(query, &plan)| index.search(query).plan(plan))
        .collect();
    let one_by_one: Vec<_> = searches.iter().map(|search| search.run().unwrap()).collect();
    for threads in [None, Some(1), Some(2), Some(5)] {
        assert_eq!(Search::run_all(&searches, threads).unwrap(), one_by_one);
    }
}

#[test]
fn exact_searches_that_share_their_reads_miss_nothing_at_any_scale() {
    // In 32 bits, products lose the differences beside an offset, underflow, and overflow.
    let shapes = [(1.0, 0.0), (1e-3, 1e3), (1e-23, 0.0), (1e17, 1.5e18)];
    let stores = [Store::F32, Store::Codes];
    for ((scale, offset), store) in shapes.into_iter().flat_map(|shape| stores.map(|store| (shape, store))) {
        for metric in [Metric::L2, Metric::Cosine, Metric::Dot] {
            let mut data = Data::clustered(13, 700, 37, metric);
            data.vectors.iter_mut().chain(&mut data.queries).flatten().for_each(|x| *x = *x * scale + offset);
            // Copies tie with the k-th row.
            (350..700).for_each(|row| data.vectors[row] = data.vectors[row % 50].clone());
            let mut options = BuildOptions::default();
            options.store = store;
            let index = data.build_with(options);
            let filter = index.filter("a < 600").unwrap();
            let plain = data.queries.iter().zip(1..).map(|(query, k)| index.search(query).k(k));
            let like = (0..20).map(|id| index.search_like(id).unwrap().filter(&filter));
            let searches: Vec<_> = plain.chain(like).map(|search| search.recall(1.0)).collect();
            let one_by_one: Vec<_> = searches.iter().map(|search| search.run().unwrap()).collect();
            assert_eq!(Search::run_all(&searches, Some(1)).unwrap(), one_by_one, "{metric} {scale}");
        }
    }
}

#[test]
fn a_bad_query_among_exact_ones_is_named() {
    let mut data = Data::clustered(14, 100, 4, Metric::L2);
    data.queries[7][0] = f32::NAN;
    let index = data.build();
    let searches: Vec<_> = data.queries.iter().map(|query| index.search(query).recall(1.0)).collect();
    assert_eq!(Search::run_all(&searches, None).unwrap_err().row(), Some(7));
}

#[test]
fn a_search_like_a_row_leaves_out_that_row_alone() {
    let mut data = Data::clustered(13, 500, 8, Metric::L2);
    data.vectors[9] = data.vectors[400].clone();
    let index = data.build();
    for (plan, (row, twin)) in PLANS.into_iter().flat_map(|plan| [(plan, (9, 400)), (plan, (400, 9))]) {
        let search = index.search_like(row).unwrap().plan(plan);
        let hits = search.clone().k(1).run().unwrap();
        assert_eq!((hits.len(), hits[0].id.as_int(), hits[0].distance), (1, Some(twin), 0.0));
        assert_eq!(search.k(usize::MAX).run().unwrap().len(), 499);
    }
}
