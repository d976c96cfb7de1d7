//! The loops around each path's primitives, compiled once per path with that path's instructions.

/// Expects `top_bits`, `dots`, `byte_sum`, `sign_sums`, `agreements`, `within`, `members`, `write_ones` and
/// `count_ones` in the calling module.
macro_rules! loops {
    ($(#[$features:meta])?) => {
        use $crate::util::candidate::Candidate;
        use $crate::format::{Codes, Quantizer, Signs};
        use $crate::kernel::{Block, Estimate, ExactQuery, PANEL_QUERIES, PANEL_ROWS, PREFETCHED_ROWS};
        use $crate::kernel::{Probe, Span, Verdict, four_of, prefetch_codes};

        /// The places of the bounds that are at most `limit`.
        #[inline]
        $(#[$features])?
        fn at_most(bounds: &[f32; 64], limit: f32) -> u64 {
            let mut line = [0; 64];
            for (byte, &bound) in line.iter_mut().zip(bounds) {
                *byte = if bound <= limit { u8::MAX } else { 0 };
            }
            top_bits(&line)
        }

        // The next three loops first gather the integers of many rows, and then do the arithmetic on floats for all of
        // them. The compiler vectorises that, and no row waits for the one before.

        $(#[$features])?
        pub fn estimate(probe: &Probe, codes: Codes, rows: &[u32], upcoming: &[u32], out: &mut Vec<Estimate>) {
            const AT_ONCE: usize = 16;
            let mut upcoming = upcoming.chunks(PREFETCHED_ROWS);
            let (mut bits, mut products) = ([[0; 4]; AT_ONCE / 4], [[0; 4]; AT_ONCE / 4]);
            out.clear();
            for rows in rows.chunks(AT_ONCE) {
                for at in 0..rows.len().div_ceil(4) {
                    let four @ [a, b, c, d] = codes.get_four(four_of(rows, at));
                    bits[at] = [top_bits(&a[0]), top_bits(&b[0]), top_bits(&c[0]), top_bits(&d[0])];
                    products[at] = dots(four, probe.lines());
                    upcoming.next().into_iter().for_each(|next| prefetch_codes(codes, next));
                }
                let mut estimates = [Estimate::default(); AT_ONCE];
                for (at, estimate) in estimates.iter_mut().enumerate() {
                    *estimate = probe.estimate(bits.as_flattened()[at], products.as_flattened()[at]);
                }
                out.extend_from_slice(&estimates);
            }
            upcoming.for_each(|rest| prefetch_codes(codes, rest));
            out.truncate(rows.len());
        }

        $(#[$features])?
        pub fn scan_signs(table: &SignTable, signs: Signs, blocks: &[Block], limit: f32, out: &mut Vec<Candidate>) {
            /// More than a core can have on their way from memory, so that it never runs out.
            const LINES_AHEAD: usize = 128;
            const AT_ONCE: usize = 32;
            let prefetch = |block: &Block| $crate::kernel::prefetch_chunks(signs.lines, signs.per_block, &[block.index]);
            let (first, later) = blocks.split_at(blocks.len().min(LINES_AHEAD.div_ceil(signs.per_block)));
            first.iter().for_each(prefetch);
            let (mut sums, mut factors) = ([[[0; 16]; 4]; AT_ONCE / 4], [[[0; 16]; 4]; AT_ONCE / 4]);
            let (mut later, mut bounds) = (later.iter(), [[0.0; 64]; AT_ONCE / 4]);
            let mut places = [0; 16 * AT_ONCE + $crate::kernel::SPARE_PLACES];
            for blocks in blocks.chunks(AT_ONCE) {
                let mut words = [0; AT_ONCE / 4];
                for (at, blocks) in blocks.chunks(4).enumerate() {
                    let index = |place: usize| blocks[place.min(blocks.len() - 1)].index;
                    let four = signs.lines.read_four([index(0), index(1), index(2), index(3)], signs.per_block);
                    for (place, block) in four.into_iter().enumerate() {
                        later.next().into_iter().for_each(prefetch);
                        let Some((last, bits)) = block.split_last() else { return };
                        let own: [u32; 16] = zerocopy::transmute!(*last);
                        (sums[at][place], factors[at][place]) = (sign_sums(table, bits), own);
                    }
                    words[at] = blocks.iter().rfold(0, |word, block| word << 16 | u64::from(block.rows));
                }
                let words = &mut words[..blocks.len().div_ceil(4)];
                for (at, (word, bounds)) in words.iter_mut().zip(&mut bounds).enumerate() {
                    for (place, bound) in bounds.iter_mut().enumerate() {
                        *bound = table.bound(sums[at].as_flattened()[place], factors[at].as_flattened()[place]);
                    }
                    *word &= at_most(bounds, limit - table.offset);
                }
                let count = write_ones(words.iter().copied().zip(0..), &mut places);
                out.extend(places[..count].iter().map(|&at| {
                    let row = blocks[at as usize / 16].index * 16 + at % 16;
                    Candidate::new(bounds.as_flattened()[at as usize] + table.offset, row)
                }));
            }
        }

        $(#[$features])?
        pub fn scan_sketches(
            table: &$crate::kernel::SketchTable,
            sketches: $crate::format::sketch::Sketches,
            rows: &[u32],
            limit: f32,
            out: &mut Vec<Candidate>,
        ) {
            const ROWS_AHEAD: usize = 64;
            // A walk has asked for its few rows already.
            if rows.len() > ROWS_AHEAD {
                $crate::kernel::prefetch_sketches(sketches, &rows[..ROWS_AHEAD]);
            }
            let mut ahead = rows.get(ROWS_AHEAD..).unwrap_or_default().chunks(PREFETCHED_ROWS);
            let (mut of_rows, mut of_clusters, mut agreeing) = ([[0.0; 2]; 64], [[0.0; 2]; 64], [[0; 4]; 16]);
            for rows in rows.chunks(64) {
                for at in 0..rows.len().div_ceil(4) {
                    ahead.next().into_iter().for_each(|next| $crate::kernel::prefetch_sketches(sketches, next));
                    let four = sketches.get_four(four_of(rows, at));
                    agreeing[at] = agreements(table, four);
                    for (place, sketch) in four.into_iter().enumerate() {
                        let terms = table.terms($crate::format::sketch::factors(sketch));
                        [of_rows[4 * at + place], of_clusters[4 * at + place]] = terms;
                    }
                }
                let mut bounds = [0.0; 64];
                for (at, bound) in bounds.iter_mut().enumerate() {
                    *bound = table.bound(of_rows[at], of_clusters[at], agreeing.as_flattened()[at]);
                }
                for at in $crate::util::bits::ones(at_most(&bounds, limit) & $crate::util::bits::lowest(rows.len())) {
                    out.push(Candidate::new(bounds[at], rows[at]));
                }
            }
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
        pub fn tabulate_sketches(table: &mut $crate::kernel::SketchTable, rotated: &[f32]) {
            table.set(rotated);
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
            let mut ahead = zones.iter().skip(ZONES_AHEAD);
            for (zones, words) in zones.chunks(64).zip(words.chunks(64)) {
                let (mut chosen, start) = ([0; 64], out.len());
                for ((chosen, &zone), word) in chosen.iter_mut().zip(zones).zip(words) {
                    ahead.next().into_iter().for_each(|&next| $crate::kernel::prefetch_item(clusters, next as usize));
                    *chosen = word & members(set, clusters.at(zone as usize));
                }
                out.resize(start + count_ones(&chosen) as usize + $crate::kernel::SPARE_PLACES, 0);
                let filled = chosen.iter().enumerate().fold(0, |filled, (at, &word)| filled | u64::from(word != 0) << at);
                let count = write_ones($crate::util::bits::ones(filled).map(|at| (chosen[at], zones[at])), &mut out[start..]);
                out.truncate(start + count);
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
