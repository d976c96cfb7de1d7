//! The invariants of the tree and the graphs, read back from built files, and the sweep over failing I/O.

use std::ops::Range;
use std::path::Path;

use super::sorter::{Sorter, take_u32};
use super::*;
use crate::format::{IndexFile, Level, Node};
use crate::os::faults;
use crate::util::Random;
use crate::{Builder, Index};

/// The least budget, under which about 9,000 of these rows fit.
const SMALL_BUDGET: u64 = 26 << 20;

/// Makes a row's attributes from a random number.
type Columns = fn(u64) -> [i64; 2];

/// A third of the vectors are identical, and a few lie far out.
fn build(path: &Path, rows: usize, options: BuildOptions, columns: Columns) -> Result<Index> {
    let schema = Schema::new(4).with_column("a", ColumnType::Int).with_column("b", ColumnType::Int);
    let (mut builder, mut random) = (Builder::create(path, schema, options)?, Random::new(1));
    for row in 0..rows {
        let length = if row % 3 == 0 {
            0.0
        } else if row % 500 == 1 {
            1e4
        } else {
            1.0
        };
        let vector = [(); 4].map(|()| length * (random.next() % 1_000) as f32);
        builder.push(&vector, &columns(random.next()).map(Value::Int))?;
    }
    builder.finish()
}

fn spread(random: u64) -> [i64; 2] {
    [(random >> 40) as i64, (random % 1_000) as i64]
}

fn nodes(file: &IndexFile) -> &[Node] {
    file.read(|| file.tree().read()).unwrap()
}

/// Calls `visit` with each node and its depth.
fn for_each_node(file: &IndexFile, node: usize, depth: usize, visit: &mut impl FnMut(&Node, usize)) {
    visit(&nodes(file)[node], depth);
    nodes(file)[node]
        .children()
        .into_iter()
        .flatten()
        .for_each(|child| for_each_node(file, child, depth + 1, visit));
}

#[test]
fn the_tree_is_balanced_and_parts_its_columns_however_they_are_skewed() {
    let nearly_constant =
        |random: u64| [if random.is_multiple_of(50) { (random >> 40) as i64 } else { 0 }, 7];
    let heavy_tailed = |random: u64| [random.trailing_zeros().into(), (random >> 32).leading_zeros().into()];
    let one_skewed = |random: u64| [random.is_multiple_of(10).into(), (random >> 40) as i64];
    let cases: [(Columns, u32); 5] =
        [(spread, 0), (|_| [1, 1], 3), (nearly_constant, 3), (heavy_tailed, 0), (one_skewed, 1)];
    for (columns, excluded_at_root) in cases {
        let (folder, rows) = (tempfile::tempdir().unwrap(), 3_000);
        let index = build(&folder.path().join("tree.khi"), rows, BuildOptions::default(), columns).unwrap();
        // With every block verified, its columns can be read freely.
        index.warm();
        let file = &index.segments()[0].file;
        assert_eq!(nodes(file)[0].excluded, excluded_at_root);
        // The paper's Lemma 1, for τ = 3 and leaves of 64.
        let height = (rows as f64 / 64.0).log(4.0 / 3.0).ceil() as usize;
        for_each_node(file, 0, 0, &mut |node, depth| {
            assert!(depth <= height);
            let Some([left, right]) = node.children().map(|both| both.map(|child| nodes(file)[child].rows()))
            else {
                return assert!(node.rows().len() <= 64);
            };
            assert!(left.len().max(right.len()) < 3 * left.len().min(right.len()));
            if node.split != Node::BY_POSITION {
                let values = file.column(node.split as usize).values;
                assert!(left.map(|row| values.get(row)).max() < right.map(|row| values.get(row)).min());
                assert_eq!(node.excluded >> node.split & 1, 0);
            }
        });
    }
}

/// Asserts that every edge of a node's graph stays inside it, and that its first row reaches all others.
fn assert_connected(level: Level, rows: Range<usize>) {
    let (mut reached, mut stack, mut neighbours) =
        (vec![false; rows.len()], vec![rows.start as u32], Vec::new());
    while let Some(row) = stack.pop() {
        if !std::mem::replace(&mut reached[row as usize - rows.start], true) {
            neighbours.clear();
            level.neighbours(row, &mut neighbours, |_| true);
            assert!(
                neighbours.iter().all(|&other| rows.contains(&(other as usize))),
                "row {row} leaves {rows:?}"
            );
            stack.extend(&neighbours);
            neighbours.sort_unstable();
            assert!(neighbours.is_sorted_by(|a, b| a < b), "row {row} has a neighbour twice");
        }
    }
    assert!(
        reached.iter().all(|&reached| reached),
        "rows of {rows:?} are stranded at depth {}",
        level.shape.depth
    );
}

#[test]
fn every_graph_keeps_its_degree_stays_inside_its_node_and_reaches_every_row() {
    for (rows, memory, degree, all_levels) in
        [(3_000, None, 5, true), (6_000, None, 32, false), (24_000, Some(SMALL_BUDGET), 32, true)]
    {
        let folder = tempfile::tempdir().unwrap();
        let options = BuildOptions { memory, degree, all_levels, ef_build: 12, ..BuildOptions::default() };
        let index = build(&folder.path().join("graph.khi"), rows, options.clone(), spread).unwrap();
        assert_eq!(
            Budget::new(index.schema(), &options, rows, 0).unwrap().resident_rows < rows / 2,
            memory.is_some()
        );
        index.warm();
        let (file, mut graphs) = (&index.segments()[0].file, 0);
        assert!(file.levels().all(|level| level.shape.slots <= degree));
        for_each_node(file, 0, 0, &mut |node, depth| {
            if let Some(level) = file.levels().find(|level| level.shape.depth == depth) {
                assert_connected(level, node.rows());
                graphs += 1;
            }
        });
        assert!(if all_levels { graphs == nodes(file).len() } else { graphs > 1 });
    }
}

/// Fails each I/O call of a build in turn, and says how many there are.
fn sweep(rows: usize, options: &BuildOptions) -> u64 {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sweep.khi");
    build(&path, rows, options.clone(), spread).unwrap();
    let new = std::fs::read(&path).unwrap();
    build(&path, 10, options.clone(), spread).unwrap();
    let old = std::fs::read(&path).unwrap();
    for call in 0.. {
        let (outcome, has_failed) = faults::failing(call, || build(&path, rows, options.clone(), spread));
        let found = std::fs::read(&path).unwrap();
        assert_eq!(folder.path().read_dir().unwrap().count(), 1, "call {call} left a file behind");
        assert!(found == new || (found == old && has_failed), "call {call} left a damaged index");
        match outcome {
            Err(error) => {
                assert!(has_failed && error.io_error().is_some() && error.path().is_some(), "{error}")
            }
            Ok(_) if has_failed => panic!("the failure of call {call} went unnoticed"),
            Ok(_) => return call,
        }
    }
    unreachable!()
}

#[test]
fn whichever_write_sync_or_rename_fails_the_old_index_or_the_whole_new_one_is_there() {
    assert!(sweep(200, &BuildOptions::default()) > 30);
}

#[test]
fn the_same_holds_for_the_scratch_files_of_an_out_of_core_build() {
    let options = BuildOptions {
        memory: Some(SMALL_BUDGET),
        degree: 64,
        ef_build: 1,
        leaf_size: 8,
        ..BuildOptions::default()
    };
    assert!(Budget::new(&Schema::new(4), &options, 5_400, 0).unwrap().resident_rows < 5_400);
    assert!(sweep(5_400, &options) > 60);
}

#[test]
fn a_sort_of_more_runs_than_merge_at_once_is_stable() {
    let (folder, reporter) = (tempfile::tempdir().unwrap(), Reporter::new(None));
    let context = Context {
        schema: &Schema::new(1),
        options: &BuildOptions::default(),
        scratch: folder.path(),
        budget: Budget { working: 0, resident_rows: 0 },
        reporter: &reporter,
        pool: rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap(),
    };
    let mut random = Random::new(2);
    let key =
        |_| (0..random.next() % 11).map(|_| random.next().is_multiple_of(8).into()).collect::<Vec<u8>>();
    let mut expected: Vec<(Vec<u8>, u32)> = (0..5_000).map(key).zip(0..).collect();
    let mut sorter = Sorter::new(&context, 8_192, expected.len(), 1 << 20).unwrap();
    expected.iter().for_each(|(key, number)| sorter.push(key, &[&number.to_be_bytes()]).unwrap());
    expected.sort();
    let mut sorted = Vec::new();
    let collect = |key: &[u8], mut payload: &[u8]| {
        sorted.push((key.to_vec(), take_u32(&mut payload)));
        Ok(())
    };
    sorter.drain(collect).unwrap();
    assert_eq!(sorted, expected);
}
