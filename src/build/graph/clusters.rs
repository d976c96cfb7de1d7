//! k-means on byte codes: the centres of the cells into which a large node is dealt.

use rayon::prelude::*;

use crate::Result;
use crate::build::Context;
use crate::candidate::Candidate;
use crate::kernel::{self, Codes, Kernel, Line, Probe};

/// Cells only have to be compact and of similar sizes, which a few rounds achieve.
const ROUNDS: usize = 8;
/// The nearest centres that are found for each row.
pub(super) const CHOICES: usize = 6;

/// The centres, as codes.
pub(super) struct Centres {
    codes: Vec<Line>,
    /// 0, 1, 2 and so on.
    numbers: Vec<u32>,
    width: usize,
}

impl Centres {
    pub fn fit(context: &Context, sample: &[Line], count: usize) -> Result<Self> {
        let (width, per_row) = (context.width(), context.width() / 64);
        let rows = sample.len() / per_row;
        let first = (0..count).flat_map(|centre| &sample[centre * rows / count * per_row..][..per_row]);
        let mut centres =
            Self { codes: first.copied().collect(), numbers: (0..count as u32).collect(), width };
        for _ in 0..ROUNDS {
            let (mut sums, mut sizes) = (vec![0.0; count * width], vec![0u32; count]);
            for (code, [nearest, ..]) in sample.chunks(per_row).zip(centres.nearest(context, sample)) {
                let sum = &mut sums[nearest as usize * width..][..width];
                sum.iter_mut().zip(kernel::decode(code)).for_each(|(sum, value)| *sum += value);
                sizes[nearest as usize] += 1;
            }
            for ((sum, size), code) in
                sums.chunks_mut(width).zip(sizes).zip(centres.codes.chunks_mut(per_row))
            {
                if size > 0 {
                    sum.iter_mut().for_each(|sum| *sum /= size as f32);
                    kernel::encode(sum, code);
                }
            }
            context.reporter.advance(0.0)?;
        }
        Ok(centres)
    }

    /// For each code, its nearest centres in order. Where there are too few, the last is repeated.
    pub fn nearest(&self, context: &Context, codes: &[Line]) -> Vec<[u32; CHOICES]> {
        let (kernel, centres) = (Kernel::get(), Codes::new(&self.codes, self.width));
        let choose = |(probe, estimates, ranked): &mut (Probe, Vec<_>, Vec<_>), code| {
            kernel.probe_code(probe, code);
            kernel.estimate(probe, centres, &self.numbers, &[], estimates);
            ranked.clear();
            ranked.extend(estimates.iter().zip(0..).map(|(to, centre)| Candidate::new(to.distance, centre)));
            let count = crate::candidate::select_nearest(ranked, CHOICES);
            ranked[..count].sort_unstable();
            std::array::from_fn(|choice| ranked[choice.min(count - 1)].row())
        };
        context
            .pool
            .install(|| codes.par_chunks(self.width / 64).map_init(Default::default, choose).collect())
    }
}
