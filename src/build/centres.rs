//! k-means on byte codes: the centres of a file's clusters, and of those into which a large node is split for linking.

use rayon::prelude::*;

use crate::Result;
use crate::build::Context;
use crate::format::{Codes, Line, code};
use crate::graph::Beam;
use crate::kernel::{Estimate, Kernel, Probe};

/// Clusters only have to be compact and of similar sizes, which a few rounds achieve.
const ROUNDS: usize = 8;

/// The centres, as codes.
pub(super) struct Centres {
    codes: Vec<Line>,
    /// 0, 1, 2 and so on.
    numbers: Vec<u32>,
    code_length: usize,
}

impl Centres {
    pub fn fit(context: &Context, sample: &[Line], count: usize) -> Result<Self> {
        let (code_length, per_row) = (context.code_length(), context.code_length() / 64);
        let rows = sample.len() / per_row;
        let first = (0..count).flat_map(|centre| &sample[centre * rows / count * per_row..][..per_row]);
        let mut centres =
            Self { codes: first.copied().collect(), numbers: (0..count as u32).collect(), code_length };
        for _ in 0..ROUNDS {
            let (mut sums, mut sizes) = (vec![0.0; count * code_length], vec![0u32; count]);
            for (code, [nearest]) in sample.chunks(per_row).zip(centres.nearest(context, sample)) {
                let sum = &mut sums[nearest as usize * code_length..][..code_length];
                sum.iter_mut().zip(code::decode(code)).for_each(|(sum, value)| *sum += value);
                sizes[nearest as usize] += 1;
            }
            for ((sum, size), code) in
                sums.chunks_mut(code_length).zip(sizes).zip(centres.codes.chunks_mut(per_row))
            {
                if size > 0 {
                    sum.iter_mut().for_each(|sum| *sum /= size as f32);
                    code::encode(sum, code);
                }
            }
            context.reporter.advance(0.0)?;
        }
        Ok(centres)
    }

    pub fn codes(&self) -> &[Line] {
        &self.codes
    }

    /// Replaces `estimates` with the distance to each centre.
    fn measure(&self, probe: &Probe, estimates: &mut Vec<Estimate>) {
        Kernel::get().estimate(
            probe,
            Codes::new(self.codes(), self.code_length),
            &self.numbers,
            &[],
            estimates,
        );
    }

    /// For each code, its nearest centres in order. Where there are too few, the last is repeated.
    pub fn nearest<const CHOICES: usize>(&self, context: &Context, codes: &[Line]) -> Vec<[u32; CHOICES]> {
        let choose = |(probe, estimates, nearest): &mut (Probe, Vec<_>, Beam), code| {
            Kernel::get().probe_code(probe, code);
            self.measure(probe, estimates);
            nearest.reset(CHOICES);
            self.numbers
                .chunks(16)
                .zip(estimates.chunks(16))
                .for_each(|(centres, to)| nearest.offer(centres, to));
            std::array::from_fn(|choice| nearest.rows()[choice.min(nearest.rows().len() - 1)].row())
        };
        context
            .pool
            .install(|| codes.par_chunks(self.code_length / 64).map_init(Default::default, choose).collect())
    }
}
