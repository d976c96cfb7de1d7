//! The baselines against brute force, and the tree against the paper's rules.

use fastrand::Rng;

use super::*;

const DIMENSIONS: usize = 35;
const K: usize = 10;
const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// Eight directions of real spread keep the search easy enough for a high recall to be demanded.
fn random_vector(rng: &mut Rng) -> Vec<f32> {
    (0..DIMENSIONS).map(|at| rng.f32() * if at % 4 == 2 { 1.0 } else { 0.1 }).collect()
}

/// The attributes are: tied, continuous, and so skewed that the tree must exclude it.
pub fn random_objects(len: usize) -> Objects {
    let rng = &mut Rng::with_seed(7);
    let row = |_| (random_vector(rng), [f64::from(rng.u8(..20)), rng.f64(), f64::from(rng.u8(..10) == 0)]);
    let rows: Vec<_> = (0..len).map(row).collect();
    Objects::collect(rows.iter().map(|(vector, tuple)| (&vector[..], &tuple[..])))
}

fn brute_force(objects: &Objects, query: &Query) -> Vec<u32> {
    let inside =
        |o: &u32| objects.tuple(*o).iter().zip(query.predicate).all(|(v, [l, h])| (l..=h).contains(&v));
    let distance = |o: u32| -> f64 {
        objects.vector(o).iter().zip(query.vector).map(|(&a, &b)| f64::from(a - b).powi(2)).sum()
    };
    let mut rows: Vec<_> = (0..objects.len()).filter(inside).map(|o| (distance(o), o)).collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    rows.into_iter().map(|(_, o)| o).collect()
}

/// The lowest recall over several filters. Every answer must also pass its filter, closest first.
fn worst_recall(objects: &Objects, mut search: impl FnMut(&Query) -> Vec<u32>) -> f64 {
    let rng = &mut Rng::with_seed(8);
    let filters =
        [[ANY; 3], [[3.0, 9.0], ANY, ANY], [[5.0, 14.0], [0.2, 0.6], [0.0, 0.0]], [ANY, [0.5, 0.8], ANY]];
    let recall = |predicate: [[f64; 2]; 3]| {
        let mut found = 0;
        for _ in 0..10 {
            let query = Query { vector: &random_vector(rng), predicate: &predicate, k: K, ef: 40 };
            let truth = brute_force(objects, &query);
            let rank = |row: &u32| truth.iter().position(|o| o == row).expect("a row that fails the filter");
            let ranks: Vec<usize> = search(&query).iter().map(rank).collect();
            assert!(ranks.len() == K && ranks.is_sorted_by(|a, b| a < b), "{ranks:?}");
            found += ranks.iter().filter(|&&rank| rank < K).count();
        }
        found as f64 / (10 * K) as f64
    };
    filters.map(recall).into_iter().fold(1.0, f64::min)
}

#[test]
fn prefiltering_is_exact() {
    let objects = random_objects(500);
    assert_eq!(worst_recall(&objects, |query| prefilter(&objects, query)), 1.0);
}

#[test]
fn the_graph_methods_find_the_nearest_rows_through_their_saved_index() {
    let objects = random_objects(600);
    let file = tempfile::NamedTempFile::new().unwrap();
    for method in [Method::Paper, Method::IRange] {
        method.build(objects.clone(), file.path()).unwrap();
        let mut searcher = method.open(objects.clone(), file.path()).unwrap();
        let recall = worst_recall(&objects, |query| searcher.search(query, |_| ()));
        assert!(recall >= 0.95, "{method:?}: {recall}");

        let nothing = Query { vector: objects.vector(0), predicate: &[[30.0, 40.0], ANY, ANY], k: K, ef: K };
        assert!(searcher.search(&nothing, |_| ()).is_empty());
        assert!(method.open(random_objects(5), file.path()).is_err());
    }
}

#[test]
fn nodes_without_a_match_do_not_use_up_the_entry_points() {
    // The second attribute is too skewed to split on, and is 1 only in the subtree that is visited last.
    let rng = &mut Rng::with_seed(9);
    let rows: Vec<_> = (0..200).map(|n| (random_vector(rng), [f64::from(n), f64::from(n < 10)])).collect();
    let objects = Objects::collect(rows.iter().map(|(vector, tuple)| (&vector[..], &tuple[..])));
    let file = tempfile::NamedTempFile::new().unwrap();
    Method::Paper.build(objects.clone(), file.path()).unwrap();
    let query = Query { vector: objects.vector(3), predicate: &[ANY, [1.0, 1.0]], k: 1, ef: K };
    assert_eq!(Method::Paper.open(objects.clone(), file.path()).unwrap().search(&query, |_| ()), [3]);
}

#[test]
fn the_tree_is_balanced_and_excludes_the_skewed_attribute() {
    let objects = random_objects(600);
    let tree = tree::build_tree(&objects);
    let objects = objects.reordered(&tree.rows);
    for p in &tree.nodes {
        let Some(children) = tree.children(p) else {
            assert!(p.objects().len() <= 2 || p.excluded == 0b111);
            continue;
        };
        let [left, right] = children.map(|child| child.objects().len());
        assert!(left + right == p.objects().len() && left.max(right) < 3 * left.min(right));
        assert_ne!(p.dimension, 2);
        for child in children {
            let side = child.side[0]..=child.side[1];
            assert!(child.objects().all(|o| side.contains(&objects.tuple(o)[p.dimension as usize])));
        }
    }
}
