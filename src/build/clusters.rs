//! Grouping the rows by their vectors, and writing each row's cluster and sketch.

use rayon::prelude::*;

use super::centres::Centres;
use super::cluster_order::ClusterOrderWriter;
use super::{Context, read_back};
use crate::format::sketch::{self, Chunk, MAX_CLUSTERS, Sketches};
use crate::format::{Kind, Metadata, Signs, Writer, code};
use crate::util::squared_length;
use crate::{Metric, Result};

/// With fewer rows in a cluster, measuring the centres would take a good part of the time of a scan.
const ROWS_PER_CLUSTER: usize = 256;
const SAMPLE_ROWS_PER_CLUSTER: usize = 128;

/// How many clusters a file of so many rows gets. A small one gets none.
pub(super) fn count(rows: usize) -> usize {
    (rows / ROWS_PER_CLUSTER).min(MAX_CLUSTERS)
}

/// Reads back the codes, and writes the sections of the clusters.
pub(super) fn write(context: &Context, metadata: &Metadata, writer: &mut Writer) -> Result<()> {
    let (rows, count) = (metadata.rows, metadata.clusters);
    if count == 0 {
        return Ok(());
    }
    let sample = read_back::sample(context, SAMPLE_ROWS_PER_CLUSTER * count, rows, writer)?;
    let centres = Centres::fit(context, &sample, count)?;
    writer.append(Kind::Centres, centres.codes())?;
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
    let mut sketches = Vec::<Chunk>::new();
    read_back::in_batches(context, rows, writer, |first, codes, writer| {
        let batch = codes.len() / per_code;
        sketches.resize(batch * per_sketch, [0; 16]);
        let clusters: Vec<u8> =
            centres.nearest(context, codes).iter().map(|&[nearest]| nearest as u8).collect();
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
                    Signs::encode_row(offset, squared_length(offset) as f32, signs);
                },
            );
        });
        order.iter_mut().try_for_each(|order| order.push(first, &clusters, &signs))?;
        writer.append(Kind::Clusters, &clusters)?;
        writer.append(Kind::Sketches, &sketches)?;
        context.reporter.advance(batch as f64)
    })?;
    order.map_or(Ok(()), |order| order.finish(writer))
}
