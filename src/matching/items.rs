//! The rows of one file whose lists hold some items, or whose texts some words. They come from the postings, so no
//! value is read.

use std::borrow::Cow;

use zerocopy::little_endian::{U32, U64};

use super::range::Bounds;
use crate::filter::{Contains, Item};
use crate::format::words::{Entry, PostingReader};
use crate::format::{IndexFile, Key, Posting, Postings, REGION_ROWS, ZONE_ROWS};
use crate::kernel::Verdict;
use crate::util::bits::ones;

/// Joining lists by sorting them beats a bitmap if they have at most one row for this many zones.
const ZONES_PER_SORTED_ROW: usize = 32;

pub(super) struct ItemCheck<'a> {
    rows: Rows<'a>,
    /// All ones if the other rows pass instead, and else zero.
    flip: u64,
}

/// A set of rows. One item's is borrowed from the file.
enum Rows<'a> {
    /// With a patch for each region, and one more.
    List(Cow<'a, [U32]>, Vec<Patch>),
    Bitmap(Cow<'a, [U64]>),
}

/// What a list has of one region.
#[derive(Clone, Copy, Default)]
struct Patch {
    /// The place in the list of the region's first row.
    start: usize,
    /// The zones that have a row.
    zones: u64,
}

impl<'a> ItemCheck<'a> {
    pub fn new(contains: &Contains, file: &'a IndexFile) -> Self {
        let rows = match file.postings(contains.column) {
            Some(postings) => Rows::of_items(contains, postings),
            None => Rows::of_words(contains, file),
        };
        Self { rows, flip: if contains.negated { u64::MAX } else { 0 } }
    }

    /// Passes these rows, or if `negated` all others.
    pub fn of_rows(rows: Vec<u32>, negated: bool, file_rows: usize) -> Self {
        let rows = Rows::of_unsorted(rows.into_iter().map(U32::new).collect(), file_rows);
        Self { rows, flip: if negated { u64::MAX } else { 0 } }
    }

    pub fn classify(&self, bounds: Bounds) -> Verdict {
        let Verdict { maybe, sure } = match (&self.rows, bounds) {
            (Rows::List(_, patches), Bounds::Regions(group)) => {
                Verdict { maybe: bits(&patches[64 * group..], |patch| patch.zones != 0), sure: 0 }
            }
            (Rows::List(_, patches), Bounds::Zones(region)) => {
                Verdict { maybe: patches[region].zones, sure: 0 }
            }
            (Rows::Bitmap(_), Bounds::Regions(_)) => Verdict { maybe: u64::MAX, sure: 0 },
            (Rows::Bitmap(words), Bounds::Zones(region)) => {
                // Knowing the empty zones helps where the item goes with a split column. Full ones are too rare.
                Verdict { maybe: bits(&words[64 * region..], |word| word.get() != 0), sure: 0 }
            }
        };
        if self.flip == 0 { Verdict { maybe, sure } } else { Verdict { maybe: !sure, sure: !maybe } }
    }

    pub fn passes(&self, row: u32) -> bool {
        let posting = match &self.rows {
            Rows::List(rows, patches) => Posting::List(of_region(rows, patches, row as usize / REGION_ROWS)),
            Rows::Bitmap(words) => Posting::Bitmap(words),
        };
        posting.contains(row) == (self.flip == 0)
    }

    /// Clears the bits of the rows that fail, in the words of these zones of a region.
    #[inline(never)] // Profiles and `fuzz/reach` find it by its name.
    pub fn narrow(&self, region: usize, zones: u64, words: &mut [u64; 64]) {
        match &self.rows {
            Rows::List(rows, patches) => {
                let mut held = [0u64; 64];
                for row in of_region(rows, patches, region).iter().map(|row| row.get() as usize) {
                    held[row / ZONE_ROWS % 64] |= 1 << (row % ZONE_ROWS);
                }
                ones(zones).for_each(|zone| words[zone] &= held[zone] ^ self.flip);
            }
            Rows::Bitmap(held) => {
                let held = &held[64 * region..];
                ones(zones).for_each(|zone| words[zone] &= held[zone].get() ^ self.flip);
            }
        }
    }
}

impl<'a> Rows<'a> {
    fn of_items(contains: &Contains, postings: Postings<'a>) -> Self {
        let found = contains.items.iter().map(|item| {
            let key = match item {
                Item::Int(number) => Key::Number(*number),
                Item::Text(text) => Key::Text(text.as_bytes()),
            };
            postings.posting(postings.find(key)?)
        });
        match contains.needs_all {
            true => Self::intersection(found.collect::<Option<_>>().unwrap_or_default(), postings.rows),
            false => Self::union(&found.flatten().collect::<Vec<_>>(), postings.rows),
        }
    }

    fn of_words(contains: &Contains, file: &IndexFile) -> Self {
        let texts =
            contains.items.iter().map(|item| if let Item::Text(text) = item { &text[..] } else { "" });
        let (words, columns) = (file.words(), file.metadata.schema.word_columns());
        let mut postings = words.find_all(&texts.collect::<Vec<_>>());
        let place = columns.iter().position(|&column| column == contains.column);
        let is_in_column = |entry: Entry| place.is_some_and(|place| entry.columns >> place & 1 == 1);

        // The rarest word leads, and the others only look up its rows.
        postings.sort_by_key(|posting| posting.rows);
        let (leading, others) = postings.split_at(if contains.needs_all { 1 } else { postings.len() });
        let mut bitmap = vec![U64::ZERO; file.rows().div_ceil(ZONE_ROWS)];
        let mut others: Vec<_> = others.iter().map(|&posting| words.read(posting)).collect();
        let mut add = |entry: Entry| {
            let holds = |other: &mut PostingReader| other.find(entry.row).is_some_and(is_in_column);
            if is_in_column(entry) && others.iter_mut().all(holds) {
                bitmap[entry.row as usize / ZONE_ROWS] |= 1 << (entry.row % 64);
            }
        };
        leading.iter().for_each(|&posting| words.read(posting).visit_below(u32::MAX, |_| true, &mut add));
        Self::Bitmap(bitmap.into())
    }

    fn union(postings: &[Posting<'a>], file_rows: usize) -> Self {
        let lists =
            postings.iter().map(|posting| if let Posting::List(rows) = *posting { rows } else { &[] });
        let bitmaps =
            postings.iter().map(|posting| if let Posting::Bitmap(words) = *posting { words } else { &[] });
        match postings {
            [Posting::Bitmap(words)] => Self::Bitmap((*words).into()),
            [Posting::List(rows)] => Self::list((*rows).into(), file_rows),
            _ if bitmaps.clone().all(<[_]>::is_empty) => {
                Self::of_unsorted(lists.flatten().copied().collect(), file_rows)
            }
            _ => {
                let mut union = bitmap_of(lists.flatten(), file_rows);
                bitmaps.for_each(|words| union.iter_mut().zip(words).for_each(|(all, &word)| *all |= word));
                Self::Bitmap(union.into())
            }
        }
    }

    fn of_unsorted(mut rows: Vec<U32>, file_rows: usize) -> Self {
        if rows.len() > file_rows / ZONE_ROWS / ZONES_PER_SORTED_ROW {
            return Self::Bitmap(bitmap_of(&rows, file_rows).into());
        }
        rows.sort_unstable();
        Self::list(rows.into(), file_rows)
    }

    /// The rows that are in every posting. None, if there is no posting.
    fn intersection(mut postings: Vec<Posting<'a>>, file_rows: usize) -> Self {
        postings
            .sort_by_key(|posting| if let Posting::List(rows) = posting { rows.len() } else { usize::MAX });
        match &postings[..] {
            [] | [_] => Self::union(&postings, file_rows),
            [Posting::List(shortest), others @ ..] => {
                let mut rows = shortest.to_vec();
                others.iter().for_each(|other| retain_shared(&mut rows, *other));
                Self::list(rows.into(), file_rows)
            }
            [Posting::Bitmap(first), others @ ..] => {
                let mut shared = first.to_vec();
                for other in others {
                    let Posting::Bitmap(words) = other else { continue };
                    shared.iter_mut().zip(*words).for_each(|(all, &word)| *all &= word);
                }
                Self::Bitmap(shared.into())
            }
        }
    }

    /// The rows of a damaged list may be any numbers, in any order. Those that do not fit are passed over.
    fn list(rows: Cow<'a, [U32]>, file_rows: usize) -> Self {
        let mut start = 0;
        let patch = |region: usize| {
            let mut patch = Patch { start, zones: 0 };
            for row in rows[start..]
                .iter()
                .map(|row| row.get() as usize)
                .take_while(|row| row / REGION_ROWS <= region)
            {
                patch.zones |= 1 << (row / ZONE_ROWS % 64);
                start += 1;
            }
            patch
        };
        let patches = (0..=file_rows.div_ceil(REGION_ROWS)).map(patch).collect();
        Self::List(rows, patches)
    }
}

/// Numbers that are no rows of the file are passed over.
fn bitmap_of<'r>(rows: impl IntoIterator<Item = &'r U32>, file_rows: usize) -> Vec<U64> {
    let mut bitmap = vec![U64::ZERO; file_rows.div_ceil(ZONE_ROWS)];
    for row in rows.into_iter().map(|row| row.get() as usize) {
        bitmap.get_mut(row / ZONE_ROWS).into_iter().for_each(|word| *word |= 1 << (row % ZONE_ROWS));
    }
    bitmap
}

/// Keeps those of the ascending `rows` that `other` has too.
fn retain_shared(rows: &mut Vec<U32>, other: Posting) {
    let Posting::List(mut rest) = other else { return rows.retain(|row| other.contains(row.get())) };
    rows.retain(|row| {
        rest = &rest[rest.iter().take_while(|&other| other < row).count()..];
        rest.first() == Some(row)
    });
}

fn of_region<'r>(rows: &'r [U32], patches: &[Patch], region: usize) -> &'r [U32] {
    &rows[patches[region].start..patches[region + 1].start]
}

/// A bit for each of the first 64 items, set where it passes.
#[inline]
fn bits<T>(items: &[T], passes: impl Fn(&T) -> bool) -> u64 {
    items[..items.len().min(64)].iter().rfold(0, |word, item| word << 1 | u64::from(passes(item)))
}
