//! Files that store their vectors as 16-bit floats, or only as codes.

use std::collections::HashSet;

use half::f16;
use khi::{BuildOptions, Builder, ErrorKind, Index, Metric, Schema, Store};

use crate::data::{Data, boxes};

const METRICS: [Metric; 3] = [Metric::L2, Metric::Cosine, Metric::Dot];

fn options(store: Store) -> BuildOptions {
    let mut options = BuildOptions::default();
    options.store = store;
    options
}

fn vectors_of(index: &Index) -> Vec<Vec<f32>> {
    index.rows().map(|row| row.unwrap().vector().into_owned()).collect()
}

fn length(vector: impl IntoIterator<Item = f32>) -> f64 {
    vector.into_iter().map(|value| f64::from(value).powi(2)).sum::<f64>().sqrt()
}

fn distance(a: &[f32], b: &[f32]) -> f64 {
    length(a.iter().zip(b).map(|(a, b)| a - b))
}

#[test]
fn f16_gives_the_answers_of_f32_on_the_rounded_vectors() {
    for metric in METRICS {
        let mut data = Data::clustered(1, 1_500, 37, metric);
        let index = data.build_with(options(Store::F16));
        data.vectors.iter_mut().flatten().for_each(|value| *value = f16::from_f32(*value).to_f32());
        let full = data.build();
        index.verify().unwrap();
        assert_eq!(vectors_of(&index), data.vectors);
        assert!(index.size_bytes() < full.size_bytes() - 2 * 37 * 1_500 + 128);
        for query in &data.queries {
            assert_eq!(*index.search(query).run().unwrap(), *full.search(query).run().unwrap());
        }
    }
}

#[test]
fn codes_stay_near_the_given_vectors_and_distances_are_to_what_is_stored() {
    for (metric, dimensions, scale) in
        [(Metric::L2, 2, 1.0), (Metric::L2, 128, 1e12), (Metric::Cosine, 64, 1e-9), (Metric::Dot, 100, 1.0)]
    {
        let mut data = Data::clustered(2, 1_500, dimensions, metric);
        data.vectors.iter_mut().chain(&mut data.queries).flatten().for_each(|value| *value *= scale);
        let (index, full) = (data.build_with(options(Store::Codes)), data.build());
        index.verify().unwrap();
        assert_eq!(index.build_options().store, Store::Codes);
        assert!(index.size_bytes() < full.size_bytes() - 4 * (dimensions as u64 - 1) * 1_500 + 128);

        let (stored, spread) = (vectors_of(&index), 2.3 * f64::from(scale) * (dimensions as f64).sqrt());
        assert!(
            stored.iter().zip(&data.vectors).all(|(stored, given)| distance(stored, given) < 0.03 * spread)
        );

        let found_in_both = data.queries.iter().map(|query| {
            let ids = |index: &Index| -> HashSet<_> {
                index.search(query).recall(1.0).run().unwrap().into_iter().map(|hit| hit.id).collect()
            };
            ids(&index).intersection(&ids(&full)).count()
        });
        assert!(found_in_both.sum::<usize>() >= 9 * data.queries.len(), "{metric}, {dimensions}");

        data.vectors = stored;
        data.check(&index, 10, boxes(600)).assert_recall();
    }
}

#[test]
fn a_search_like_a_row_starts_from_its_decoded_vector() {
    for store in [Store::F16, Store::Codes] {
        let index = Data::clustered(3, 600, 5, Metric::Cosine).build_with(options(store));
        let like = index.search_like(7).unwrap().recall(1.0).run().unwrap();
        assert_eq!(*like, index.search(&vectors_of(&index)[7]).k(11).recall(1.0).run().unwrap()[1..]);
    }
}

#[test]
fn what_f16_cannot_hold_is_refused_by_row_and_the_build_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let mut builder =
        Builder::create(folder.path().join("a.khi"), Schema::new(2), options(Store::F16)).unwrap();
    builder.push_batch(&[-65_504.0, 1e-9, 0.0, 0.0], &[]).unwrap();
    for (vector, words) in [
        ([1.0, -65_520.0], "component 1 of the vector is -65520, and f16 holds"),
        ([1e-9, -1e-8], "f16 rounds it to zero"),
        ([f32::NAN, 1.0], "is NaN"),
    ] {
        let error = builder.push(&vector, &[]).unwrap_err();
        assert_eq!((error.kind(), error.row()), (ErrorKind::InvalidInput, Some(2)));
        assert!(error.to_string().contains(words), "{error}");
    }
    builder.push(&[6e-8, 0.1], &[]).unwrap();
    let expected = [[-65_504.0, 0.0], [0.0, 0.0], [1.0 / 16_777_216.0, 819.0 / 8_192.0]];
    assert_eq!(vectors_of(&builder.finish().unwrap()), expected);
}

#[test]
fn an_outlier_keeps_its_code_unless_that_would_clamp_it() {
    let folder = tempfile::tempdir().unwrap();
    let build = |outlier: f32| {
        let mut builder =
            Builder::create(folder.path().join("a.khi"), Schema::new(1), options(Store::Codes))?;
        builder.push_batch(&[1.0, 2.0, 3.0, outlier, 4.0, 5.0, 6.0, 7.0, 8.0], &[])?;
        builder.finish()
    };
    let stored = vectors_of(&build(1e12).unwrap());
    assert!((stored[3][0] / 1e12 - 1.0).abs() < 0.01 && (stored[4][0] - 4.0).abs() < 0.01, "{stored:?}");
    let error = build(1e18).unwrap_err();
    assert!(error.row() == Some(3) && error.to_string().contains("too far from the others"), "{error}");
}

#[test]
fn under_cosine_a_code_is_refused_if_its_vector_would_point_elsewhere() {
    let folder = tempfile::tempdir().unwrap();
    let build = |scale: f32| {
        let schema = Schema::new(2).with_metric(Metric::Cosine);
        let mut builder = Builder::create(folder.path().join("a.khi"), schema, options(Store::Codes))?;
        builder.push_batch(&[1.0, 2.0, 3.0 * scale, scale, -4.0, 1.0], &[])?;
        builder.finish()
    };
    let index = build(f32::MIN_POSITIVE).unwrap();
    let nearest = index.search(&vectors_of(&index)[1]).k(1).run().unwrap();
    assert!(nearest[0].distance < 1e-12, "{}", nearest[0].distance);
    let error = build(1e-42).unwrap_err();
    assert!(error.row() == Some(1) && error.to_string().contains("too short for a code"), "{error}");
}

#[test]
fn no_rows_and_one_row() {
    for (store, metric) in
        [Store::F16, Store::Codes].into_iter().flat_map(|store| METRICS.map(|m| (store, m)))
    {
        for rows in [0, 1] {
            let mut data = Data::clustered(4, rows, 3, metric);
            let index = data.build_with(options(store));
            index.verify().unwrap();
            let given = std::mem::replace(&mut data.vectors, vectors_of(&index));
            assert!(given.iter().zip(&data.vectors).all(|(a, b)| distance(a, b) < 0.02 * length(a.clone())));
            data.check(&index, 3, boxes(1_000));
        }
    }
}
