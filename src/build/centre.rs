//! Fitting the quantizer to a sample of the vectors: where their middle is, and how far they spread.

use super::Context;
use super::spill::Spill;
use crate::format::{OwnedQuantizer, Quantizer};
use crate::schema::vector;
use crate::util::Random;
use crate::{Metric, Result};

/// A code's error grows with the row's distance from the centre. A centre that was fitted to other rows is taken if it
/// makes that at most this many times as large.
const MOST_COARSENING: f64 = 2.0;
const FEW_ROWS: usize = 16;
const SAMPLE_ROWS: usize = 2_048;
/// A vector more than this many times the median distance from the centre does not pull on it.
const OUTLIER: f64 = 4.0;
/// The first round finds outliers by their length, and the second by their distance from the rest.
const ROUNDS: usize = 2;
/// Under `dot`, rows are centred only if that shortens the typical one to this share or less. Their order stays, since
/// the centre adds the same to every product with a query. But rows of equal length get a better graph as they are.
const DOT_SHORTENING: f64 = 0.9;

/// The first of the `offered` quantizers that suits the rows, or else one that is fitted to them.
pub(super) fn choose_quantizer(
    context: &Context,
    spill: &Spill,
    offered: Vec<OwnedQuantizer>,
) -> Result<OwnedQuantizer> {
    let fitted = fit_quantizer(context, spill)?;
    if !offered.is_empty() {
        // A few rows lie near their own centre by chance, so they are measured from the origin.
        let origin = vec![0.0; fitted.centre.len()];
        let best =
            typical_distance(context, spill, if spill.rows < FEW_ROWS { &origin } else { &fitted.centre })?;
        for quantizer in offered {
            if typical_distance(context, spill, &quantizer.centre)? <= MOST_COARSENING * best {
                return Ok(quantizer);
            }
        }
    }
    Ok(fitted)
}

fn fit_quantizer(context: &Context, spill: &Spill) -> Result<OwnedQuantizer> {
    let dimensions = context.schema.dimensions();
    let mut centre = vec![0.0; dimensions];
    let typical_length = typical_distance(context, spill, &centre)?;
    for _ in 0..ROUNDS {
        let (reach, mut sums, mut count) =
            (OUTLIER * typical_distance(context, spill, &centre)?, vec![0.0; dimensions], 0);
        for_each_sampled(context, spill, &centre, |vector, distance| {
            if distance <= reach {
                sums.iter_mut().zip(vector).for_each(|(sum, value)| *sum += value);
                count += 1;
            }
        })?;
        centre = sums.iter().map(|sum| (sum / f64::from(count.max(1))) as f32).collect();
    }
    if context.schema.metric() == Metric::Dot
        && typical_distance(context, spill, &centre)? > DOT_SHORTENING * typical_length
    {
        centre.fill(0.0);
    }
    let mut random = Random::new(context.options.seed);
    let flips = (0..Quantizer::flip_words(dimensions)).map(|_| random.next() as u32).collect();
    Ok(OwnedQuantizer { unit: 1.0 / typical_distance(context, spill, &centre)?, centre, flips })
}

/// The median distance from `centre` of the sampled vectors that are not on it; 1 if all are.
fn typical_distance(context: &Context, spill: &Spill, centre: &[f32]) -> Result<f64> {
    let mut distances = Vec::new();
    for_each_sampled(context, spill, centre, |_, distance| {
        distances.extend((distance > 0.0).then_some(distance))
    })?;
    distances.sort_unstable_by(f64::total_cmp);
    Ok(distances.get(distances.len() / 2).copied().unwrap_or(1.0))
}

/// Calls `visit` with each sampled vector as the metric sees it, and its distance from `centre`.
fn for_each_sampled(
    context: &Context,
    spill: &Spill,
    centre: &[f32],
    mut visit: impl FnMut(&[f64], f64),
) -> Result<()> {
    let (mut given, mut scaled) = (vec![0.0; centre.len()], Vec::new());
    for position in Random::new(context.options.seed).spread(SAMPLE_ROWS, spill.rows) {
        spill.read_vector(position, context.options.store, &mut given)?;
        let factor = vector::factor(context.schema.metric(), &given);
        scaled.clear();
        scaled.extend(given.iter().map(|&value| f64::from(value) * factor));
        let offsets = scaled.iter().zip(centre).map(|(value, &middle)| value - f64::from(middle));
        visit(&scaled, offsets.map(|offset| offset * offset).sum::<f64>().sqrt());
    }
    context.reporter.advance(0.0)
}
