//! Every path that this CPU has against the portable one, and the portable one against plain arithmetic.

use super::*;
use crate::Metric;
use crate::format::code::encode;
use crate::util::Random;
use crate::util::squared_length;

const PORTABLE: Kernel = Kernel(Path::Portable);
const DIMENSIONS: [usize; 9] = [1, 3, 64, 65, 128, 384, 960, 4096, 16_384];
const ROWS: usize = 32;

fn vector(random: &mut Random, dimensions: usize) -> Vec<f32> {
    (0..dimensions).map(|_| (random.next() % 2001) as f32 / 1000.0 - 0.9995).collect()
}

fn squared_distance(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| f64::from(a - b).powi(2)).sum::<f64>() as f32
}

/// Random rows and a query, as given and as rotated, with the rows' codes and sign blocks.
struct Sample {
    given: Vec<Vec<f32>>,
    rotated: Vec<Vec<f32>>,
    codes: Vec<Line>,
    signs: Vec<Line>,
    code_length: usize,
}

impl Sample {
    fn new(kernel: Kernel, dimensions: usize) -> Self {
        let mut random = Random::new(dimensions as u64);
        let flips: Vec<u32> = (0..Quantizer::flip_words(dimensions)).map(|_| random.next() as u32).collect();
        let quantizer = Quantizer { unit: 1.0, centre: &vec![0.25; dimensions], flips: &flips };
        let given: Vec<_> = (0..=ROWS).map(|_| vector(&mut random, dimensions)).collect();
        let mut rotated = vec![Vec::new(); ROWS + 1];
        given.iter().zip(&mut rotated).for_each(|(given, out)| kernel.rotate(&quantizer, given, 1.0, out));

        let code_length = Quantizer::code_length(dimensions);
        let per_block = Signs::lines_per_block(code_length);
        let (mut codes, mut signs) =
            (vec![[0; 64]; ROWS * code_length / 64], vec![[0; 64]; ROWS / 16 * per_block]);
        for (row, code) in codes.chunks_mut(code_length / 64).enumerate() {
            encode(&rotated[row], code);
            Signs::encode(
                &rotated[row],
                crate::util::squared_length(&rotated[row]) as f32,
                row % 16,
                &mut signs[row / 16 * per_block..][..per_block],
            );
        }
        Self { given, rotated, codes, signs, code_length }
    }

    fn estimates(&self, kernel: Kernel, probe: &Probe) -> Vec<Estimate> {
        let mut out = Vec::new();
        kernel.estimate(
            probe,
            Codes::new(&self.codes[..], self.code_length),
            &Vec::from_iter(0..ROWS as u32),
            &[],
            &mut out,
        );
        out
    }

    fn query_estimates(&self, kernel: Kernel) -> Vec<Estimate> {
        let mut probe = Probe::default();
        kernel.probe_vector(&mut probe, &self.rotated[ROWS]);
        self.estimates(kernel, &probe)
    }

    fn sign_bounds(&self, kernel: Kernel, query: &[f32], rows: u16, limit: f32) -> Vec<Candidate> {
        let (mut table, mut out) = (SignTable::default(), Vec::new());
        kernel.tabulate(&mut table, query, 0.0, 0.0);
        let blocks = [Block { index: 0, rows }, Block { index: 1, rows }];
        kernel.scan_signs(
            &table,
            Signs::new(self.signs[..].into(), self.code_length),
            &blocks,
            limit,
            &mut out,
        );
        out
    }
}

#[test]
fn the_tests_say_which_paths_they_cover() {
    use std::io::Write;
    let names: Vec<_> = Kernel::supported().into_iter().map(Kernel::name).collect();
    assert!(names.contains(&"emulated avx512") && !Kernel::get().name().starts_with("emulated"));
    assert_eq!(names.contains(&"neon"), cfg!(target_arch = "aarch64"));
    let skipped =
        if names.contains(&"avx512") { "" } else { "; SKIPPED: native avx512, which this CPU lacks" };
    // Unlike `eprintln!`, this shows when the test passes.
    writeln!(std::io::stderr(), "kernels tested: {}{skipped}", names.join(", ")).unwrap();
}

/// The largest products of either sign, which overflow first wherever sums are narrow.
#[test]
fn every_path_multiplies_extreme_codes_as_the_portable_one_does() {
    for (kernel, lines) in Kernel::supported().into_iter().flat_map(|kernel| [(kernel, 1), (kernel, 256)]) {
        let mut codes = vec![[0; 64]; 2 * lines];
        for (code, value) in codes.chunks_mut(lines).zip([1.0, -1.0]) {
            encode(&vec![value; 64 * lines], code);
        }
        for value in [1.0, -1.0] {
            let [found, expected] = [kernel, PORTABLE].map(|kernel| {
                let (mut probe, mut out) = (Probe::default(), Vec::new());
                kernel.probe_vector(&mut probe, &vec![value; 64 * lines]);
                kernel.estimate(&probe, Codes::new(&codes[..], 64 * lines), &[0, 1, 0], &[1], &mut out);
                out
            });
            assert_eq!(found, expected, "{}", kernel.name());
        }
    }
}

#[test]
fn rotation_keeps_distances_and_codes_estimate_them() {
    for dimensions in DIMENSIONS {
        let sample = Sample::new(PORTABLE, dimensions);
        let query = &sample.rotated[ROWS];
        let bounds = sample.sign_bounds(PORTABLE, query, u16::MAX, f32::INFINITY);
        for (row, estimate) in sample.query_estimates(PORTABLE).into_iter().enumerate() {
            let truth = squared_distance(&sample.given[row], &sample.given[ROWS]);
            let lengths = (squared_length(query) + squared_length(&sample.rotated[row])) as f32;
            let from_signs = bounds[row].distance() + squared_length(query) as f32;
            let deviation = lengths / (sample.code_length as f32).sqrt();
            assert!((squared_distance(&sample.rotated[row], query) - truth).abs() < 1e-4 * lengths);
            assert!(
                (estimate.distance - truth).abs() < 0.15 * deviation,
                "{dimensions}: {estimate:?}, {truth}"
            );
            assert!((from_signs - truth).abs() < 4.0 * deviation, "{dimensions}: {from_signs}, {truth}");
        }
    }
}

#[test]
fn every_path_gives_the_portable_distances() {
    for (kernel, dimensions) in
        Kernel::supported().into_iter().flat_map(|kernel| DIMENSIONS.map(|d| (kernel, d)))
    {
        let (sample, portable) = (Sample::new(kernel, dimensions), Sample::new(PORTABLE, dimensions));
        assert_eq!(sample.rotated, portable.rotated);
        assert_eq!(sample.query_estimates(kernel), sample.query_estimates(PORTABLE));

        let codes = Codes::new(&sample.codes[..], sample.code_length);
        let (mut probe, mut expected) = (Probe::default(), Probe::default());
        kernel.probe_code(&mut probe, codes.get(5));
        PORTABLE.probe_code(&mut expected, codes.get(5));
        assert_eq!(probe, expected);
        let estimates = sample.estimates(kernel, &probe);
        assert_eq!(estimates[5].distance, 0.0);

        // Equal magnitudes that agree with a row's signs give the largest sums that there are.
        let saturating: Vec<f32> = sample.rotated[0].iter().map(|value| value.signum()).collect();
        for query in [&sample.rotated[ROWS], &saturating] {
            let limit = sample.sign_bounds(PORTABLE, query, u16::MAX, f32::INFINITY)[7].distance();
            for (rows, limit) in [(u16::MAX, f32::INFINITY), (0xb6d5, limit)] {
                assert_eq!(
                    sample.sign_bounds(kernel, query, rows, limit),
                    sample.sign_bounds(PORTABLE, query, rows, limit)
                );
            }
        }
        for metric in [Metric::L2, Metric::Cosine, Metric::Dot] {
            let mut query = ExactQuery::default();
            query.set(metric, &sample.given[ROWS], squared_length(&sample.given[ROWS]));
            assert_eq!(kernel.exact(&query, &sample.given[0]), PORTABLE.exact(&query, &sample.given[0]));
        }
    }
}

#[test]
fn every_path_classifies_and_counts_as_plain_arithmetic_does() {
    let mut random = Random::new(7);
    for (kernel, round) in
        Kernel::supported().into_iter().flat_map(|kernel| (0..200).map(move |r| (kernel, r)))
    {
        let mut bucket =
            || [0, 1, 0x7fff, 0x8000, u16::MAX, random.next() as u16][(random.next() % 6) as usize];
        let (lows, highs): (Buckets, Buckets) =
            (std::array::from_fn(|_| bucket()), std::array::from_fn(|_| bucket()));
        let [maybe, sure] = std::array::from_fn(|_| Span { low: bucket(), high: bucket() });
        let verdict = kernel.classify(&lows, &highs, maybe, sure);
        for at in 0..64 {
            let overlaps = highs[at] >= maybe.low && lows[at] <= maybe.high;
            assert_eq!(verdict.maybe >> at & 1 == 1, overlaps);
            assert_eq!(
                verdict.sure >> at & 1 == 1,
                overlaps && lows[at] >= sure.low && highs[at] <= sure.high
            );
        }
        let words: Vec<u64> = (0..round).map(|_| random.next()).collect();
        assert_eq!(
            kernel.count_ones(&words),
            words.iter().flat_map(|&word| crate::util::bits::ones(word)).count() as u64
        );
    }
}

#[test]
fn every_path_bounds_sketches_as_plain_arithmetic_does() {
    use crate::format::sketch;
    for (kernel, dimensions) in
        Kernel::supported().into_iter().flat_map(|kernel| DIMENSIONS.map(|d| (kernel, d)))
    {
        let Sample { rotated, code_length, .. } = Sample::new(PORTABLE, dimensions);
        let (per_row, origin) = (Sketches::chunks_per_row(code_length), vec![0.0; code_length]);
        let mut chunks = vec![[0; 16]; ROWS * per_row];
        chunks
            .chunks_mut(per_row)
            .zip(&rotated)
            .for_each(|(own, row)| sketch::encode(row, &origin, 0, true, own));
        // Equal magnitudes are not rounded, and those that agree with a row's signs give the largest sums that there are.
        let query: Vec<f32> = rotated[0].iter().map(|&value| if value > 0.0 { 1.0 } else { -1.0 }).collect();
        let bounds = |kernel: Kernel, query: &[f32], rows: &[u32], limit| {
            let (mut table, mut out) = (SketchTable::default(), Vec::new());
            kernel.tabulate_sketches(&mut table, query);
            table.set_clusters(std::iter::once((0.0, 0.0)));
            kernel.scan_sketches(
                &table,
                Sketches::new(chunks[..].into(), code_length),
                rows,
                limit,
                &mut out,
            );
            out
        };
        let rows: Vec<u32> = (0..67).map(|at| at * 7 % ROWS as u32).collect();
        let found = bounds(kernel, &query, &rows, f32::INFINITY);
        assert_eq!(found.iter().map(|row| row.row()).collect::<Vec<_>>(), rows);
        for found in found {
            let row = &rotated[found.row() as usize];
            let along: f32 =
                row.iter().zip(&query).map(|(&value, sign)| if value > 0.0 { *sign } else { -sign }).sum();
            let weight = squared_length(row) as f32 / row.iter().map(|value| value.abs()).sum::<f32>();
            assert!((found.distance() + 2.0 * weight * along).abs() < 1e-3 * weight * code_length as f32);
        }
        assert_eq!(bounds(kernel, &rotated[ROWS], &rows, 0.0), bounds(PORTABLE, &rotated[ROWS], &rows, 0.0));
    }
}

#[test]
fn every_path_selects_the_rows_in_a_set_of_clusters() {
    let mut random = Random::new(9);
    let clusters: Vec<Line> = (0..40).map(|_| [(); 64].map(|()| random.next() as u8)).collect();
    let zones: Vec<u32> = (0..40).step_by(2).collect();
    let words: Vec<_> = zones.iter().map(|zone| [0, u64::MAX, random.next()][*zone as usize % 3]).collect();
    for size in [0, 3, 100, 2_000] {
        let chosen: Vec<_> = (0..size).map(|_| random.next() as u8).collect();
        let rows = zones
            .iter()
            .zip(&words)
            .flat_map(|(zone, &word)| crate::util::bits::ones(word).map(move |at| 64 * zone + at as u32));
        let expected: Vec<_> =
            rows.filter(|&row| chosen.contains(&clusters.as_flattened()[row as usize])).collect();
        for kernel in Kernel::supported() {
            let (set, mut found) = (ClusterSet::of(chosen.iter().copied()), Vec::new());
            kernel.select(&set, clusters[..].into(), &zones, &words, &mut found);
            assert_eq!(found, expected, "{kernel:?}");
        }
    }
}
