//! The rules of the clusters: each row is in one that exists, and its sketch and its place stand for it.

use super::vectors::signs_fit;
use super::{Checked, Pass};
use crate::Metric;
use crate::format::sketch::{self, Chunk};
use crate::format::{BLOCK_ROWS, Kind, Line, code};
use crate::util::{squared_length, sum};

/// Room for a writer's rounding, as a share of the sizes of the terms.
const RELATIVE_ERROR: f64 = 0.01;
/// Below this, squares underflow in 32 bits.
const ABSOLUTE_ERROR: f64 = 1e-15;

impl Pass<'_> {
    pub(super) fn sketches(&self) -> Checked {
        let (file, code_length) = (self.file, self.file.code_length());
        let Some(clusters) = file.clusters() else { return Ok(()) };
        let mut centres = Vec::new();
        for cluster in 0..clusters.count {
            let code = clusters.centres.get(cluster as u32);
            let centre: Vec<f32> = code::decode(code).collect();
            let length = squared_length(&centre);
            if !is_close(code::factors(code).1, length, length) {
                let problem = format!("the factors of centre {cluster} do not fit its components");
                return Err(self.broken::<Line>(Kind::Centres, cluster * code.len(), problem));
            }
            centres.push(centre);
        }
        let order = file.cluster_order();
        if order.is_some_and(|order| {
            !order.ends.read().is_sorted() || order.ends.last() != Some(&(file.rows() as u32))
        }) {
            return Err(self.broken::<u32>(Kind::ClusterEnds, 0, "they do not ascend to the number of rows"));
        }
        let mut next_places: Vec<_> =
            order.iter().flat_map(|order| (0..clusters.count).map(|at| order.places(at))).collect();
        let (is_dot, mut offset) = (file.metadata.schema.metric() == Metric::Dot, Vec::new());
        for (row, &cluster) in clusters.of_rows.cast::<u8>().iter().take(file.rows()).enumerate() {
            let Some(centre) = centres.get(usize::from(cluster)) else {
                return Err(self.broken::<u8>(Kind::Clusters, row, format!("there is no cluster {cluster}")));
            };
            offset.clear();
            offset.extend(
                code::decode(file.codes().get(row as u32)).zip(centre).map(|(value, centre)| value - centre),
            );
            let sketch = clusters.sketches.get(row as u32);
            if sketch::factors(sketch).cluster != cluster || !fits(sketch, &offset, centre, is_dot) {
                let problem = format!("the sketch of stored row {row} is not that of its code and cluster");
                return Err(self.broken::<Chunk>(Kind::Sketches, row * sketch.len(), problem));
            }
            self.sweep.advance(code_length + size_of_val(sketch));
            if let Some(order) = order {
                let place = next_places[usize::from(cluster)].next();
                let Some(place) = place.filter(|&place| *order.rows.at(place) as usize == row) else {
                    return Err(self.broken::<u32>(
                        Kind::ClusterOrder,
                        place.unwrap_or(0),
                        format!("stored row {row} is not in its place"),
                    ));
                };
                if !signs_fit(&order.signs.row(place), &offset, 0.0, Metric::L2) {
                    let problem = format!("the signs of stored row {row} are not those of its offset");
                    return Err(self.broken::<Line>(
                        Kind::ClusterSigns,
                        place / BLOCK_ROWS * order.signs.per_block,
                        problem,
                    ));
                }
                self.sweep.advance(code_length / 8);
            }
        }
        Ok(())
    }
}

/// False for anything that is not finite.
fn is_close(stored: f32, derived: f64, size: f64) -> bool {
    size.is_finite() && (f64::from(stored) - derived).abs() <= RELATIVE_ERROR * size + ABSOLUTE_ERROR
}

fn fits(sketch: &[Chunk], offset: &[f32], centre: &[f32], is_dot: bool) -> bool {
    let (squared, magnitudes) = (squared_length(offset), sum(offset, offset, |value, _| value.abs()));
    let weight = if magnitudes > 0.0 { squared / magnitudes } else { 0.0 };
    let bits_fit = offset
        .iter()
        .enumerate()
        .fold(true, |all, (at, &value)| all & (sketch::is_positive(sketch, at) == (value > 0.0)));
    let along_centre =
        2.0 * weight * sum(offset, centre, |value, centre| if value > 0.0 { centre } else { -centre });
    let bias = if is_dot { 0.0 } else { squared + along_centre };
    let stored = sketch::factors(sketch);
    bits_fit
        && is_close(stored.weight, weight, weight)
        && is_close(stored.bias, bias, squared + along_centre.abs())
}
