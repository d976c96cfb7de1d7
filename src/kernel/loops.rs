//! The loops around each path's primitives, compiled once per path with that path's instructions.

/// Expects `top_bits`, `dots`, `byte_sum`, `sign_bounds`, `agreements`, `within`, `members` and
/// `count_ones` in the calling module.
macro_rules! loops {
    ($(#[$features:meta])?) => {
        use $crate::util::candidate::Candidate;
        use $crate::format::{Codes, Quantizer, Signs};
        use $crate::kernel::{Block, Estimate, ExactQuery, PANEL_QUERIES, PANEL_ROWS, PREFETCHED_ROWS};
        use $crate::kernel::{Probe, Span, Verdict, prefetch_codes};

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
            let mut upcoming = upcoming.chunks(PREFETCHED_ROWS);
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
        pub fn tabulate(table: &mut SignTable, rotated: &[f32], slack: f32, offset: f32) {
            table.set(rotated, slack, offset);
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
                let Some((factors, bits)) = signs.block(block.index).read().split_last() else { continue };
                let near = sign_bounds(table, bits, factors, limit - table.offset, &mut bounds) & block.rows;
                for lane in $crate::util::bits::ones(near.into()) {
                    out.push(Candidate::new(bounds[lane % 16] + table.offset, block.index * 16 + lane as u32));
                }
            }
        }

        $(#[$features])?
        pub fn tabulate_sketches(table: &mut $crate::kernel::SketchTable, rotated: &[f32]) {
            table.set(rotated);
        }

        $(#[$features])?
        pub fn scan_sketches(
            table: &$crate::kernel::SketchTable,
            sketches: $crate::format::sketch::Sketches,
            rows: &[u32],
            limit: f32,
            out: &mut Vec<Candidate>,
        ) {
            /// More than a core can have on their way from memory, so that it never runs out.
            const ROWS_AHEAD: usize = 64;
            // A walk has asked for its few rows already.
            if rows.len() > ROWS_AHEAD {
                $crate::kernel::prefetch_sketches(sketches, &rows[..ROWS_AHEAD]);
            }
            let mut ahead = rows.get(ROWS_AHEAD..).unwrap_or_default().chunks(PREFETCHED_ROWS);
            for rows in rows.chunks(64) {
                let mut bounds = [[0.0; 4]; 16];
                for (at, (bounds, rows)) in bounds.iter_mut().zip(rows.chunks(4)).enumerate() {
                    if (4 * at).is_multiple_of(PREFETCHED_ROWS) {
                        $crate::kernel::prefetch_sketches(sketches, ahead.next().unwrap_or_default());
                    }
                    // The last row fills any places left.
                    let sketch = |at: usize| sketches.get(rows[at.min(rows.len() - 1)]);
                    let four = [sketch(0), sketch(1), sketch(2), sketch(3)];
                    for ((bound, sketch), agreement) in bounds.iter_mut().zip(four).zip(agreements(table, four)) {
                        *bound = table.bound($crate::format::sketch::factors(sketch), agreement);
                    }
                }
                let bounds = bounds.as_flattened();
                let near = bounds.iter().enumerate().fold(0, |word, (at, &bound)| word | u64::from(bound <= limit) << at);
                for at in $crate::util::bits::ones(near & $crate::util::bits::lowest(rows.len())) {
                    out.push(Candidate::new(bounds[at], rows[at]));
                }
            }
        }

        $(#[$features])?
        pub fn offset_from(centre: &[Line], rotated: &[f32], offset: &mut Vec<f32>) -> f32 {
            offset.resize(rotated.len(), 0.0);
            let centre = $crate::format::code::decode(centre);
            offset.iter_mut().zip(rotated).zip(centre).for_each(|((offset, value), centre)| *offset = value - centre);
            $crate::util::squared_length(offset) as f32
        }

        $(#[$features])?
        pub fn narrow(buckets: $crate::read::Array<Buckets>, zones: u64, maybe: Span, sure: Span, words: &mut [u64; 64]) -> u64 {
            /// A core drops most prefetches of a long burst, so each zone asks again for a later one.
            const ZONES_AHEAD: usize = 8;
            let prefetch = |zone: usize| $crate::kernel::prefetch(buckets.chunk(zone, 1));
            let mut ahead = $crate::util::bits::ones(zones);
            ahead.by_ref().take(ZONES_AHEAD).for_each(prefetch);
            $crate::util::bits::ones(zones).fold(0, |doubtful, zone| {
                ahead.next().into_iter().for_each(prefetch);
                let (buckets, word) = (buckets.at(zone), &mut words[zone % 64]);
                *word &= within(buckets, maybe.low, buckets, maybe.high);
                let has_doubts = maybe != sure && *word & !within(buckets, sure.low, buckets, sure.high) != 0;
                doubtful | u64::from(has_doubts) << zone
            })
        }

        $(#[$features])?
        pub fn select(
            set: &$crate::kernel::ClusterSet,
            clusters: $crate::read::Array<Line>,
            zones: &[u32],
            words: &[u64],
            out: &mut Vec<u32>,
        ) {
            const ZONES_AHEAD: usize = 32;
            /// So many rows are written however many a zone has, since no branch could predict that.
            const AT_ONCE: usize = 6;
            let mut ahead = zones.iter().skip(ZONES_AHEAD);
            for (zones, words) in zones.chunks(64).zip(words.chunks(64)) {
                let (mut chosen, mut end) = ([0; 64], out.len());
                for ((chosen, &zone), word) in chosen.iter_mut().zip(zones).zip(words) {
                    ahead.next().into_iter().for_each(|&next| $crate::kernel::prefetch_item(clusters, next as usize));
                    *chosen = word & members(set, clusters.at(zone as usize));
                }
                out.resize(end + count_ones(&chosen) as usize + AT_ONCE, 0);
                let rows = &mut out[..];
                for (mut chosen, zone) in chosen.into_iter().zip(zones) {
                    let mut at = end;
                    end += chosen.count_ones() as usize;
                    loop {
                        for row in &mut rows[at..at + AT_ONCE] {
                            (*row, chosen) = (64 * zone + chosen.trailing_zeros(), chosen & chosen.wrapping_sub(1));
                        }
                        at += AT_ONCE;
                        if at >= end {
                            break;
                        }
                    }
                }
                out.truncate(end);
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
        pub fn squared_length(vector: &[f32]) -> f64 {
            $crate::util::squared_length(vector)
        }

        $(#[$features])?
        pub fn products(rows: [&[f32]; PANEL_ROWS], panel: &[[f32; PANEL_QUERIES]]) -> [[f32; PANEL_QUERIES]; PANEL_ROWS] {
            $crate::kernel::exact::products(rows, panel)
        }

        $(#[$features])?
        pub fn rotate(quantizer: &Quantizer, vector: &[f32], factor: f64, out: &mut Vec<f32>) {
            $crate::kernel::rotation::rotate(quantizer, vector, factor, out);
        }

        $(#[$features])?
        pub fn rotate_back(quantizer: &Quantizer, code: &[Line], out: &mut Vec<f32>) {
            $crate::kernel::rotation::rotate_back(quantizer, code, out);
        }

        $(#[$features])?
        pub fn widen(halves: &[u8], out: &mut Vec<f32>) {
            $crate::kernel::stored::widen(halves, out);
        }
    };
}
