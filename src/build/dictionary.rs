//! Numbering the texts of a column, so that rows with the same text share an entry.
//!
//! It remembers as many texts as its memory holds, then forgets them all. A text that comes again after that gets a
//! second entry, so there may be any number of distinct texts as long as the repeats of each come close together.

use super::Context;
use super::spill::Spill;
use crate::Result;
use crate::os::Pages;

/// The most memory for the dictionaries of all columns. It holds about a million short texts.
const MOST_BYTES: usize = 64 << 20;
/// A search of the table gives up after this many slots, which only texts that were made to collide reach.
const MOST_PROBES: usize = 128;
/// Before each remembered text: its entry and its length.
const HEADER_BYTES: usize = 8;

/// The same texts in the same order always get the same numbers.
pub(super) struct Dictionary {
    /// A hash table that is at most half full. A slot is 0, or the place in `texts` at which one starts.
    slots: Pages<u32>,
    texts: Pages<u8>,
    used_slots: usize,
    used_bytes: usize,
    pub entries: usize,
    /// The bytes of all entries.
    pub text_bytes: u64,
}

impl Dictionary {
    pub fn new(context: &Context, spill: &Spill, column: usize) -> Result<Self> {
        let columns = spill.text_bytes.iter().filter(|&&bytes| bytes > 0).count().max(1);
        let memory = (context.budget.working / 8).min(MOST_BYTES) / columns;
        let all_texts = spill.text_bytes[column] + (HEADER_BYTES * spill.rows) as u64;
        Self::with_room((2 * spill.rows).min(memory / 16), all_texts.min(memory as u64 / 4 * 3) as usize)
    }

    fn with_room(slots: usize, bytes: usize) -> Result<Self> {
        let (slots, texts) = (Pages::zeroed(slots.max(2))?, Pages::zeroed(bytes)?);
        Ok(Self { slots, texts, used_slots: 0, used_bytes: 0, entries: 0, text_bytes: 0 })
    }

    /// The entry of a text, and whether that is a new one.
    pub fn enter(&mut self, text: &[u8]) -> (u32, bool) {
        let count = self.slots.len();
        let home =
            ((u64::from(crc32fast::hash(text).wrapping_mul(0x9e37_79b1)) * count as u64) >> 32) as usize;
        let mut free = home;
        for slot in (home..count).chain(0..home).take(MOST_PROBES) {
            match self.remembered(slot) {
                Some((entry, known)) if known == text => return (entry, false),
                Some(_) => {}
                None => {
                    free = slot;
                    break;
                }
            }
        }
        let (entry, size) = (self.entries as u32, HEADER_BYTES + text.len());
        (self.entries, self.text_bytes) = (self.entries + 1, self.text_bytes + text.len() as u64);
        if size <= self.texts.len() {
            if self.used_slots == count / 2 || self.used_bytes + size > self.texts.len() {
                self.slots.fill(0);
                (self.used_slots, self.used_bytes, free) = (0, 0, home);
            }
            self.remember(free, entry, text);
        }
        (entry, true)
    }

    fn remembered(&self, slot: usize) -> Option<(u32, &[u8])> {
        let header = (self.slots[slot] as usize).checked_sub(HEADER_BYTES)?;
        let (&header, rest) = self.texts[header..].split_first_chunk()?;
        let header = u64::from_le_bytes(header);
        Some((header as u32, &rest[..(header >> 32) as usize]))
    }

    fn remember(&mut self, slot: usize, entry: u32, text: &[u8]) {
        let (header, start) = (u64::from(entry) | (text.len() as u64) << 32, self.used_bytes + HEADER_BYTES);
        self.texts[self.used_bytes..start].copy_from_slice(&header.to_le_bytes());
        self.texts[start..][..text.len()].copy_from_slice(text);
        self.slots[slot] = start as u32;
        (self.used_slots, self.used_bytes) = (self.used_slots + 1, start + text.len());
    }
}

#[cfg(test)]
mod tests {
    use super::Dictionary;
    use crate::util::Random;

    #[test]
    fn with_any_room_an_entry_is_its_text_and_a_repeat_in_a_row_shares_it() {
        for (slots, bytes, most_entries) in
            [(2_000, 1 << 20, 300), (16, 1 << 20, 3_000), (2_000, 200, 3_000), (0, 0, 6_000)]
        {
            let (mut dictionary, mut random) = (Dictionary::with_room(slots, bytes).unwrap(), Random::new(1));
            let mut entries = Vec::new();
            for _ in 0..3_000 {
                let number = random.next() % 300;
                let text = number.to_string().repeat(number as usize % 20);
                for _ in 0..2 {
                    let (entry, is_new) = dictionary.enter(text.as_bytes());
                    entries.extend(is_new.then(|| text.clone()));
                    assert_eq!(entries[entry as usize], text);
                }
            }
            assert_eq!(
                (dictionary.entries, dictionary.text_bytes),
                (entries.len(), entries.concat().len() as u64)
            );
            assert!(entries.len() <= most_entries, "{slots}, {bytes}");
        }
    }
}
