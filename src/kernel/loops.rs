//! The loops around each path's primitives, compiled once per path with that path's instructions.

/// Expects `top_bits`, `dot`, `sign_bounds`, `within` and `count_ones` in the calling module.
macro_rules! loops {
    ($(#[$features:meta])?) => {
        use $crate::candidate::Candidate;
        use $crate::kernel::{Block, Codes, Estimate, ExactQuery, Probe, Quantizer, Signs, Span, Verdict};

        #[inline]
        $(#[$features])?
        fn estimate_one(probe: &Probe, code: &[Line]) -> Estimate {
            probe.estimate(top_bits(&code[0]), dot(code, probe.lines()))
        }

        $(#[$features])?
        pub fn estimate(probe: &Probe, codes: Codes, rows: &[u32], out: &mut Vec<Estimate>) {
            out.resize(rows.len(), Estimate::default());
            for (&row, out) in rows.iter().zip(out) {
                *out = estimate_one(probe, codes.get(row));
            }
        }

        $(#[$features])?
        pub fn any_nearer(probe: &Probe, codes: Codes, rows: &[u32], limit: f32) -> bool {
            for &row in rows {
                if estimate_one(probe, codes.get(row)).distance < limit {
                    return true;
                }
            }
            false
        }

        $(#[$features])?
        pub fn probe_code(probe: &mut Probe, code: &[Line]) {
            probe.set_code(code, top_bits(&code[0]));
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
            let ahead = signs.prefetch_distance();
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
                for lane in $crate::bits::ones(near.into()) {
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
            quantizer.rotate(vector, factor, out);
        }
    };
}
