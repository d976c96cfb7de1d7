//! Grouping the rows by their vectors, and writing each row's cluster and sketch.

use rayon::prelude::*;

use super::Context;
use super::centres::Centres;
use super::cluster_order::ClusterOrderWriter;
use crate::format::sketch::{self, Chunk, MAX_CLUSTERS, Sketches};
use crate::format::{Codes, Kind, Line, Metadata, Signs, Writer, code};
use crate::kernel::{Kernel, Probe};
use crate::os::Pages;
use crate::util::Random;
use crate::util::candidate::{Candidate, select_nearest};
use crate::{Metric, Result};

/// With fewer rows in a cluster, measuring the centres would take a good part of the time of a scan.
const ROWS_PER_CLUSTER: usize = 256;
const SAMPLE_ROWS_PER_CLUSTER: usize = 128;
/// Bytes of codes that are sketched between two writes.
const BATCH_BYTES: usize = 1 << 20;
/// The reach is that of this many sampled rows as queries, for this many neighbours each.
const TRIAL_QUERIES: usize = 64;
const TRIAL_NEIGHBOURS: usize = 10;
/// The share of those neighbours that lie within the reach.
const REACHED: f32 = 0.97;

/// How many clusters a file of so many rows gets. A small one gets none.
pub(super) fn count(rows: usize) -> usize {
    (rows / ROWS_PER_CLUSTER).min(MAX_CLUSTERS)
}

/// Reads back the codes, and writes the sections of the clusters.
pub(super) fn write(context: &Context, metadata: &Metadata, writer: &mut Writer) -> Result<()> {
    let (rows, count, code_length) = (metadata.rows, metadata.clusters, context.code_length());
    if count == 0 {
        return Ok(());
    }
    let sample_rows = (SAMPLE_ROWS_PER_CLUSTER * count).min(context.budget.resident_rows / 2);
    let mut sample = Pages::<Line>::zeroed(sample_rows * code_length / 64)?;
    let chosen = Random::new(context.options.seed).spread(sample_rows, rows);
    for (code, row) in sample.chunks_mut(code_length / 64).zip(chosen) {
        writer.read(Kind::Codes, row as u64 * code_length as u64, code.as_flattened_mut())?;
    }
    let centres = Centres::fit(context, &sample, count)?;
    writer.append(Kind::Centres, centres.codes())?;
    writer.append(Kind::Reach, &[reach(context, &centres, &sample)])?;
    drop(sample);
    let order = metadata.has_cluster_order().then(|| ClusterOrderWriter::new(context, rows, count));
    write_rows(context, &centres, rows, order.transpose()?, writer)
}

fn write_rows(
    context: &Context,
    centres: &Centres,
    rows: usize,
    mut order: Option<ClusterOrderWriter>,
    writer: &mut Writer,
) -> Result<()> {
    let (code_length, is_dot) = (context.code_length(), context.schema.metric() == Metric::Dot);
    let (per_code, per_sketch) = (code_length / 64, Sketches::chunks_per_row(code_length));
    let sign_bytes = Signs::row_bytes(code_length);
    let batch_rows = BATCH_BYTES.min(context.budget.share()).div_ceil(code_length);
    let (mut codes, mut sketches): (Vec<Line>, Vec<Chunk>) = Default::default();
    for first in (0..rows).step_by(batch_rows) {
        let batch = batch_rows.min(rows - first);
        codes.resize(batch * per_code, [0; 64]);
        sketches.resize(batch * per_sketch, [0; 16]);
        writer.read(Kind::Codes, first as u64 * code_length as u64, codes.as_flattened_mut())?;
        let clusters: Vec<u8> = centres.nearest(context, &codes).iter().map(|near| near[0] as u8).collect();
        let mut signs = vec![0; batch * sign_bytes];
        let each = (
            codes.par_chunks(per_code),
            &clusters,
            sketches.par_chunks_mut(per_sketch),
            signs.par_chunks_mut(sign_bytes),
        );
        context.pool.install(|| {
            each.into_par_iter().for_each_init(
                <[Vec<f32>; 2]>::default,
                |[centre, offset], (code, &cluster, sketch, signs)| {
                    centre.clear();
                    centre.extend(code::decode(
                        &centres.codes()[usize::from(cluster) * per_code..][..per_code],
                    ));
                    offset.clear();
                    offset.extend(code::decode(code).zip(&*centre).map(|(value, centre)| value - centre));
                    sketch::encode(offset, centre, cluster, is_dot, sketch);
                    Signs::encode_row(offset, true, signs);
                },
            );
        });
        order.iter_mut().try_for_each(|order| order.push(first, &clusters, &signs, writer))?;
        writer.append(Kind::Clusters, &clusters)?;
        writer.append(Kind::Sketches, &sketches)?;
        context.reporter.advance(batch as f64)?;
    }
    order.map_or(Ok(()), |order| order.finish(writer))
}

/// The share of the sample that lies in the nearest clusters which hold most neighbours of a sampled row. It tells
/// searches whether skipping the far clusters pays on this data.
fn reach(context: &Context, centres: &Centres, sample: &[Line]) -> f32 {
    let (kernel, per_code) = (Kernel::get(), context.code_length() / 64);
    let clusters: Vec<u32> = centres.nearest(context, sample).iter().map(|near| near[0]).collect();
    let numbers: Vec<u32> = (0..clusters.len() as u32).collect();
    let (mut probe, mut to_rows, mut to_centres, mut shares) =
        (Probe::default(), Vec::new(), Vec::new(), Vec::new());
    for query in sample.chunks(per_code).step_by(clusters.len().div_ceil(TRIAL_QUERIES)) {
        kernel.probe_code(&mut probe, query);
        kernel.estimate(&probe, Codes::new(sample, 64 * per_code), &numbers, &[], &mut to_rows);
        centres.measure(&probe, &mut to_centres);
        let mut rows: Vec<_> =
            to_rows.iter().zip(0..).map(|(to, row)| Candidate::new(to.distance, row)).collect();
        // The nearest is the query itself.
        let count = select_nearest(&mut rows, 1 + TRIAL_NEIGHBOURS);
        rows[..count].sort_unstable();
        for neighbour in &rows[1..count] {
            let needed = to_centres[clusters[neighbour.row() as usize] as usize].distance;
            let nearer = clusters.iter().filter(|&&cluster| to_centres[cluster as usize].distance <= needed);
            shares.push(nearer.count() as f32 / clusters.len() as f32);
        }
    }
    shares.sort_unstable_by(f32::total_cmp);
    shares.get((REACHED * shares.len() as f32) as usize).copied().unwrap_or(1.0)
}
