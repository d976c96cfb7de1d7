//! The loops around each path's primitives, compiled once per path with that path's instructions.

/// Expects `top_bits`, `dots`, `byte_sum`, `sign_bounds`, `within` and `count_ones` in the calling module.
macro_rules! loops {
    ($(#[$features:meta])?) => {
        use $crate::util::candidate::Candidate;
        use $crate::format::{Codes, Quantizer, Signs};
        use $crate::kernel::{Block, Estimate, ExactQuery, Probe, Span, Verdict, prefetch_codes};

        /// Calls `visit` with the estimates of four rows at a time, until it says that it has seen enough. Four share
        /// the loads of the probe and the final sums. The last row fills any places left.
        #[inline]
        $(#[$features])?
        fn by_fours(probe: &Probe, codes: Codes, rows: &[u32], mut visit: impl FnMut([Estimate; 4]) -> bool) -> bool {
            for rows in rows.chunks(4) {
                let code = |at: usize| codes.get(rows[at.min(rows.len() - 1)]);
                let four = [code(0), code(1), code(2), code(3)];
                let bits = |at: usize| top_bits(&four[at][0]);
                if visit(probe.estimate([bits(0), bits(1), bits(2), bits(3)], dots(four, probe.lines()))) {
                    return true;
                }
            }
            false
        }

        $(#[$features])?
        pub fn estimate(probe: &Probe, codes: Codes, rows: &[u32], upcoming: &[u32], out: &mut Vec<Estimate>) {
            // Asked for all at once, the upcoming rows would stall the core, and then leave the memory idle.
            let mut upcoming = upcoming.chunks(4);
            out.clear();
            by_fours(probe, codes, rows, |four| {
                prefetch_codes(codes, upcoming.next().unwrap_or_default());
                out.extend_from_slice(&four);
                false
            });
            upcoming.for_each(|rest| prefetch_codes(codes, rest));
            out.truncate(rows.len());
        }

        $(#[$features])?
        pub fn any_nearer(probe: &Probe, codes: Codes, rows: &[u32], limit: f32) -> bool {
            by_fours(probe, codes, rows, |four| four.iter().fold(false, |any, to| any | (to.distance < limit)))
        }

        $(#[$features])?
        pub fn probe_code(probe: &mut Probe, code: &[Line]) {
            probe.set_code(code, top_bits(&code[0]), byte_sum(code));
        }

        $(#[$features])?
        pub fn probe_vector(probe: &mut Probe, rotated: &[f32]) {
            probe.set_vector(rotated);
        }

        $(#[$features])?
        pub fn tabulate(table: &mut SignTable, rotated: &[f32], slack: f32) {
            table.set(rotated, slack);
        }

        $(#[$features])?
        pub fn scan_signs(table: &SignTable, signs: Signs, blocks: &[Block], limit: f32, out: &mut Vec<Candidate>) {
            /// About as many as a core can have on their way from memory at once.
            const LINES_AHEAD: usize = 40;
            let ahead = LINES_AHEAD.div_ceil(signs.block_lines());
            for block in blocks.iter().take(ahead) {
                $crate::kernel::prefetch(signs.block(block.index));
            }
            let mut bounds = [0.0; 16];
            for (at, block) in blocks.iter().enumerate() {
                if let Some(next) = blocks.get(at + ahead) {
                    $crate::kernel::prefetch(signs.block(next.index));
                }
                let Some((factors, bits)) = signs.block(block.index).split_last() else { continue };
                let near = sign_bounds(table, bits, factors, limit, &mut bounds) & block.rows;
                for lane in $crate::util::bits::ones(near.into()) {
                    out.push(Candidate::new(bounds[lane % 16], block.index * 16 + lane as u32));
                }
            }
        }

        $(#[$features])?
        pub fn classify(lows: &Buckets, highs: &Buckets, maybe: Span, sure: Span) -> Verdict {
            let maybe = within(highs, maybe.low, lows, maybe.high);
            Verdict { maybe, sure: maybe & within(lows, sure.low, highs, sure.high) }
        }

        $(#[$features])?
        pub fn exact(query: &ExactQuery, vector: &[f32]) -> f32 {
            query.distance(vector)
        }

        $(#[$features])?
        pub fn rotate(quantizer: &Quantizer, vector: &[f32], factor: f64, out: &mut Vec<f32>) {
            $crate::kernel::rotation::rotate(quantizer, vector, factor, out);
        }
    };
}
