//! Ranking rows by the words of a text: BM25 as SQLite's FTS5 has it, over the live rows of all segments.
//!
//! Only the postings of the heaviest words are gone through. The others together could not lift a row among the best so
//! far, so they are only looked up, for the rows that are still in reach. That is the method MaxScore, and it is exact.

use crate::filter::Predicate;
use crate::format::words::{Entry, PostingReader, WordPosting, Words};
use crate::format::{Segment, ZONE_ROWS};
use crate::matching::{Matches, Zones};
use crate::search::{Collector, Found};
use crate::util::bits::{is_set, ones};
use crate::{Plan, Result, Schema, Stats, words};

/// How slowly the repeats of a word stop counting, and how much a row's length counts against it.
const K1: f32 = 1.2;
const B: f32 = 0.75;
/// The weight of a word that half of the rows or more hold.
const LEAST_IDF: f64 = 1e-6;
/// Rows that are scored together. Their sums stay in the nearest cache.
const WINDOW_ROWS: usize = 2_048;
/// With an entry for one row in this many, the postings lead to every block of the rows' lengths.
const ROWS_PER_ENTRY: usize = 512;

/// The `k` rows with the highest scores, of those that pass and hold any word of the text. Each has its score negated
/// as its distance.
pub(crate) fn best(
    segments: &[Segment],
    schema: &Schema,
    text: &str,
    predicate: &Predicate,
    k: usize,
) -> Result<(Vec<Found>, Stats)> {
    let query = Query::new(segments, &words::of_query(text, schema.language()))?;
    let (mut collector, mut matches) = (Collector::new(k, f32::INFINITY), 0);
    for (place, segment) in segments.iter().enumerate() {
        let (file, predicate) = (&segment.file, predicate.for_segment(segment));
        let rank = || {
            let passing = Passing::new(segment, &predicate);
            if k > 0 && passing.count > 0 {
                query.rank(place, &file.words(), &passing, &mut collector);
            }
            passing.count
        };
        matches += file.bytes().watch(|| file.read(rank))?;
    }
    Ok((collector.finish(segments)?, Stats { plan: Plan::Exact, matches, ..Stats::default() }))
}

struct Query<'a> {
    /// Heaviest first. Every score is summed in this order, so it does not depend on what was skipped.
    terms: Vec<Term<'a>>,
    /// What each word of a row's length adds to the divisor of its counts.
    length_factor: f32,
}

/// A distinct word of the query.
struct Term<'a> {
    /// What it adds to the score of a row that holds it infinitely often.
    weight: f32,
    /// No row gets more than this from it and the later terms together.
    reach: f32,
    /// One for each segment.
    postings: Vec<WordPosting<'a>>,
}

impl<'a> Query<'a> {
    /// `words` are sorted.
    fn new(segments: &'a [Segment], words: &[String]) -> Result<Self> {
        let repeats: Vec<_> = words.chunk_by(PartialEq::eq).collect();
        let distinct: Vec<_> = repeats.iter().map(|same| same[0].as_str()).collect();
        let (mut postings, mut holders) = (vec![Vec::new(); distinct.len()], vec![0.0; distinct.len()]);
        let (mut rows, mut length) = (0.0, 0.0);
        for segment in segments {
            segment.file.read(|| {
                let words = segment.file.words();
                for (at, posting) in words.find_all(&distinct).into_iter().enumerate() {
                    postings[at].push(posting);
                    holders[at] += live_holders(segment, &words, posting) as f64;
                }
                rows += segment.live_rows as f64;
                length += live_length(segment, &words) as f64;
            })?;
        }
        let term = |((same, postings), holders): ((&&[String], _), f64)| {
            let idf = libm::log((rows - holders + 0.5) / (holders + 0.5)).max(LEAST_IDF);
            let weight = (idf * same.len() as f64) as f32 * (K1 + 1.0);
            (holders > 0.0).then_some(Term { weight, reach: 0.0, postings })
        };
        let mut terms: Vec<_> = repeats.iter().zip(postings).zip(holders).filter_map(term).collect();
        terms.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        terms.iter_mut().rfold(0.0, |later, term| {
            term.reach = later + term.weight;
            term.reach
        });
        Ok(Self { terms, length_factor: K1 * B * (rows / length.max(1.0)) as f32 })
    }

    /// Offers those rows of the segment at this place that may be among the best.
    #[inline(never)] // Profiles and `fuzz/reach` find it by its name.
    fn rank(&self, place: usize, words: &Words<'a>, passing: &Passing, collector: &mut Collector) {
        let postings = self.terms.iter().map(|term| term.postings[place]);
        announce_lengths(words, postings.clone(), passing);
        let mut terms: Vec<_> = self.terms.iter().zip(postings.map(|posting| words.read(posting))).collect();
        let share = |Entry { row, count, .. }| {
            let (count, length) = (f32::from(count), f32::from(*words.counts.at(row as usize)));
            count / (count + K1 * (1.0 - B) + self.length_factor * length)
        };
        let (mut sums, mut candidates, mut end) = ([0.0; WINDOW_ROWS], Vec::new(), 0);
        loop {
            // The margin covers the rounding of the sums.
            let needed = -collector.limit() * (1.0 - f32::EPSILON * (2 + terms.len()) as f32).max(0.5);
            let heavy_count = terms.partition_point(|(term, _)| term.reach >= needed);
            let (heavy, light) = terms.split_at_mut(heavy_count);
            let Some(first) = heavy.iter_mut().filter_map(|(_, reader)| reader.seek(end)).min() else {
                return;
            };
            let start = first - first % WINDOW_ROWS as u32;
            end = start + WINDOW_ROWS as u32;
            if !passing.has_any_in_window(start) {
                continue;
            }

            let mut touched = [0u64; WINDOW_ROWS / 64];
            for (term, reader) in heavy {
                let add = |entry: Entry| {
                    let at = entry.row as usize % WINDOW_ROWS;
                    sums[at] += term.weight * share(entry);
                    touched[at / 64] |= 1 << (at % 64);
                };
                reader.visit_below(end, |row| passing.contains(row), add);
            }
            let touched =
                (0..).zip(touched).flat_map(|(word, bits)| ones(bits).map(move |bit| 64 * word + bit));
            candidates.extend(touched.map(|at: usize| (start + at as u32, std::mem::take(&mut sums[at]))));
            for (term, reader) in light {
                candidates.retain(|&(_, sum)| sum + term.reach >= needed);
                for (row, sum) in &mut candidates {
                    *sum += reader.find(*row).map_or(0.0, |entry| term.weight * share(entry));
                }
            }
            for (row, score) in candidates.drain(..).filter(|&(_, score)| score >= needed) {
                collector.offer(place, row, -score);
            }
        }
    }
}

/// The live rows of a segment that pass a predicate.
struct Passing<'a> {
    /// A bit for each. None if all live rows do.
    bitmap: Option<Vec<u64>>,
    deleted: &'a [u64],
    count: u64,
}

impl<'a> Passing<'a> {
    fn new(segment: &'a Segment, predicate: &Predicate) -> Self {
        let deleted = &*segment.deleted;
        if predicate.passes_every_row() {
            return Self { bitmap: None, deleted, count: segment.live_rows as u64 };
        }
        let (mut matches, mut bitmap) =
            (Matches::default(), vec![0; segment.file.rows().div_ceil(ZONE_ROWS)]);
        let count = matches.fill(&Zones::new(&segment.file, predicate, deleted));
        matches.write_bitmap(&mut bitmap);
        Self { bitmap: Some(bitmap), deleted, count }
    }

    #[inline]
    fn contains(&self, row: u32) -> bool {
        match &self.bitmap {
            Some(bitmap) => is_set(bitmap, row as usize),
            None => !is_set(self.deleted, row as usize),
        }
    }

    fn has_any_in_window(&self, start: u32) -> bool {
        let window = |bitmap: &Vec<u64>| {
            bitmap[start as usize / 64..].iter().take(WINDOW_ROWS / 64).any(|&word| word != 0)
        };
        self.bitmap.as_ref().is_none_or(window)
    }
}

/// Deleted rows do not count, so that scores are those of one file with the same rows.
fn live_holders(segment: &Segment, words: &Words, posting: WordPosting) -> usize {
    if segment.deleted.is_empty() {
        return posting.rows;
    }
    let (mut reader, mut live, mut next) = (words.read(posting), posting.rows, 0);
    // The deleted rows and the posting skip ahead to each other in turn.
    while let Some(row) = next_set(&segment.deleted, next).and_then(|deleted| reader.seek(deleted)) {
        live -= usize::from(segment.is_deleted(row));
        next = row + 1;
    }
    live
}

fn live_length(segment: &Segment, words: &Words) -> u64 {
    let deleted =
        std::iter::successors(next_set(&segment.deleted, 0), |row| next_set(&segment.deleted, row + 1));
    let counts = deleted.filter_map(|row| words.counts.try_part(row as usize..row as usize + 1));
    words.file.announce(counts.clone());
    words.total.at(0).saturating_sub(counts.map(|count| u64::from(*count.at(0))).sum())
}

/// The first set bit that is not below `from`.
fn next_set(bitmap: &[u64], from: u32) -> Option<u32> {
    let (first, shift) = (from as usize / 64, from % 64);
    let word = bitmap.get(first)? >> shift << shift;
    let (at, word) =
        (first..).zip([&word].into_iter().chain(&bitmap[first + 1..])).find(|&(_, &word)| word != 0)?;
    Some(64 * at as u32 + word.trailing_zeros())
}

fn announce_lengths<'a>(
    words: &Words<'a>,
    postings: impl Iterator<Item = WordPosting<'a>> + Clone,
    passing: &Passing,
) {
    let entries = postings.clone().map(|posting| posting.rows).fold(0, usize::saturating_add);
    if entries >= words.counts.len() / ROWS_PER_ENTRY {
        return words.file.announce([words.counts]);
    }
    let rows = postings.map(|posting| words.read(posting)).flat_map(PostingReader::into_rows);
    words
        .file
        .announce(rows.filter(|&row| passing.contains(row)).map(|row| words.counts.chunk(row as usize, 1)));
}
