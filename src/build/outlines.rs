//! Finding the axes in which the rows differ most, and writing each row's outline along them.

use rayon::prelude::*;

use super::{Context, read_back, record};
use crate::format::{BLOCK_ROWS, Codes, Kind, Line, Outlines, Quantizer, Signs, Writer, code};
use crate::kernel::{Kernel, Probe, Projector};
use crate::os::Pages;
use crate::util::{Random, squared_length, sum};
use crate::{Metric, Result};

const SAMPLE_ROWS: usize = 8_192;
/// The axes only have to span about the right space, which a few rounds achieve.
const ROUNDS: usize = 3;

/// A file without a record gets none, since no search could trust them.
pub(super) fn axis_count(rows: usize, code_length: usize) -> usize {
    match code_length {
        _ if !record::is_needed(rows) => 0,
        // All sign bits of such a short code are read about as quickly.
        ..256 => 0,
        256..=1024 => 128,
        _ => Outlines::MOST_AXES,
    }
}

/// Reads back the codes, and writes the axes and the outlines.
pub(super) fn write(context: &Context, rows: usize, writer: &mut Writer) -> Result<()> {
    let (code_length, count) = (context.code_length(), axis_count(rows, context.code_length()));
    if count == 0 {
        return Ok(());
    }
    let axes =
        fit_axes(context, &read_back::sample(context, SAMPLE_ROWS.min(rows / 16), rows, writer)?, count)?;
    writer.append(Kind::Axes, &axes)?;

    let (per_code, per_block) = (code_length / 64, Signs::lines_per_block(count));
    let (axes, is_dot) = (Codes::new(&axes[..], code_length), context.schema.metric() == Metric::Dot);
    let outline = |projector: &mut Projector, (codes, block): (&[Line], &mut [Line])| {
        block.fill([0; 64]);
        for (lane, code) in codes.chunks(per_code).enumerate() {
            let along = projector.project_code(code, axes, count);
            // What is left out adds its whole squared length to the distance from a stranger, and nothing to that from
            // a copy. Near rows are in between.
            let length = (squared_length(along) as f32).midpoint(code::factors(code).1);
            Signs::encode(along, if is_dot { 0.0 } else { length }, lane, block);
        }
    };
    let mut blocks = Vec::<Line>::new();
    read_back::in_batches(context, rows, writer, |_, codes, writer| {
        blocks.resize(Outlines::lines(codes.len() / per_code, count), [0; 64]);
        let each = (codes.par_chunks(BLOCK_ROWS * per_code), blocks.par_chunks_mut(per_block));
        context.pool.install(|| each.into_par_iter().for_each_init(Projector::default, outline));
        writer.append(Kind::Outlines, &blocks)?;
        context.reporter.advance(0.0)
    })
}

/// The codes of `count` axes at right angles, which span the sample's leading principal components.
fn fit_axes(context: &Context, sample: &[Line], count: usize) -> Result<Vec<Line>> {
    let (code_length, mut random) = (context.code_length(), Random::new(context.options.seed));
    let mut axes = Pages::<f32>::zeroed(count * code_length)?;
    axes.fill_with(|| random.next() as i32 as f32 / i32::MAX as f32);
    for _ in 0..ROUNDS {
        context.pool.install(|| axes.par_chunks_mut(code_length).for_each(|axis| pull_towards(sample, axis)));
        orthonormalise(&mut axes, code_length);
        context.reporter.advance(0.0)?;
    }

    // The first axes now have most of the variance. A rotation shares it out, so that every sign bit tells as much.
    let flips: Vec<_> = (0..Quantizer::flip_words(count)).map(|_| random.next() as u32).collect();
    let (rotation, mut rotated) =
        (Quantizer { unit: 1.0, centre: &vec![0.0; count], flips: &flips }, Vec::new());
    for component in 0..code_length {
        let across: Vec<f32> = axes[component..].iter().step_by(code_length).copied().collect();
        Kernel::get().rotate(&rotation, &across, 1.0, &mut rotated);
        axes[component..].iter_mut().step_by(code_length).zip(&rotated).for_each(|(own, &new)| *own = new);
    }
    let mut codes = vec![[0; 64]; count * code_length / 64];
    axes.chunks(code_length)
        .zip(codes.chunks_mut(code_length / 64))
        .for_each(|(axis, own)| code::encode(axis, own));
    Ok(codes)
}

/// One step of the power iteration. Only the rows' directions count, so that no outlier takes an axis for itself.
fn pull_towards(sample: &[Line], axis: &mut [f32]) {
    let (kernel, mut probe, mut products) = (Kernel::get(), Probe::default(), Vec::new());
    let (codes, rows) =
        (Codes::new(sample, axis.len()), Vec::from_iter(0..(sample.len() * 64 / axis.len()) as u32));
    kernel.probe_vector(&mut probe, axis);
    probe.ignore_lengths();
    kernel.estimate(&probe, codes, &rows, &[], &mut products);
    axis.fill(0.0);
    for (code, product) in rows.iter().map(|&row| codes.get(row)).zip(products) {
        let (scale, squared_length) = code::factors(code);
        let weight = -product.distance * scale / squared_length.max(f32::MIN_POSITIVE);
        axis.iter_mut()
            .zip(code.as_flattened())
            .for_each(|(sum, &byte)| *sum += weight * f32::from(code::component(byte)));
    }
}

/// By Gram and Schmidt. An axis that has nothing left becomes zero.
fn orthonormalise(axes: &mut [f32], length: usize) {
    for at in (0..axes.len()).step_by(length) {
        let (done, rest) = axes.split_at_mut(at);
        let axis = &mut rest[..length];
        for other in done.chunks(length) {
            let along = sum(axis, other, |a, b| a * b) as f32;
            axis.iter_mut().zip(other).for_each(|(value, other)| *value -= along * other);
        }
        let norm = squared_length(axis).sqrt().max(f64::MIN_POSITIVE);
        axis.iter_mut().for_each(|value| *value = (f64::from(*value) / norm) as f32);
    }
}
