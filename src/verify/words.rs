//! The rules of the index of words: its vocabulary is sorted, and its postings and counts say just what the texts do.
//!
//! The texts come by row and the postings by word. Comparing a sum of hashes of both needs no memory to sort them.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use super::{Checked, Pass};
use crate::format::words::{Entry, WordPosting, Words};
use crate::format::{Key, Kind};
use crate::{ColumnType, Value, words};

impl Pass<'_> {
    /// The columns' values have been checked.
    pub(super) fn words(&self) -> Checked {
        if !self.file.metadata.schema.has_words() {
            return Ok(());
        }
        let (words, hasher) = (self.file.words(), RandomState::new());
        if self.hash_postings(&words, &hasher)? != self.hash_texts(&words, &hasher)? {
            return Err(self.broken::<u8>(Kind::WordPostings, 0, "the postings are not those of the texts"));
        }
        Ok(())
    }

    fn hash_postings(&self, words: &Words, hasher: &RandomState) -> Checked<u64> {
        if words.heads.words.len() != words.ends.len() {
            return Err(self.broken::<u8>(Kind::VocabularyEnds, 0, "it does not have an end for each head"));
        }
        let (mut sum, mut last, mut offset) = (0u64, Vec::new(), 0);
        for at in 0..words.group_count() {
            let broken =
                |problem| self.broken::<i64>(Kind::VocabularyEnds, at, format!("group {at} {problem}"));
            let mut group = words.group(words.group_bytes(at).ok_or_else(|| broken("has no place"))?);
            if group.offset != offset {
                return Err(broken("does not start at the posting after the last"));
            }
            let mut first = None;
            while let Some(posting) = group.next() {
                if group.word <= last {
                    return Err(broken("has a word that is not above the one before it"));
                }
                first.get_or_insert_with(|| group.word.clone());
                last.clone_from(&group.word);
                sum = sum.wrapping_add(self.hash_posting(words, (&last, posting), offset, hasher)?);
                offset = group.offset;
            }
            let head = words.heads.key(ColumnType::Text, at);
            if !group.rest.is_empty() || head.is_none() || head != first.as_deref().map(Key::Text) {
                return Err(broken("has a damaged word, or does not start with its head"));
            }
        }
        self.text_is_used_up(Kind::WordHeadText.into(), words.heads.words.last().copied(), words.heads.text)?;
        self.text_is_used_up(Kind::Vocabulary.into(), words.ends.last().copied(), words.vocabulary)?;
        self.text_is_used_up(Kind::WordPostings.into(), Some(offset as i64), words.postings).map(|()| sum)
    }

    fn hash_posting(
        &self,
        words: &Words,
        (word, posting): (&[u8], WordPosting),
        offset: usize,
        hasher: &RandomState,
    ) -> Checked<u64> {
        let (mut reader, mut rows, mut sum) = (words.read(posting), 0, 0u64);
        let add = |entry| (rows, sum) = (rows + 1, sum.wrapping_add(hasher.hash_one((word, entry))));
        reader.visit_below(u32::MAX, |_| true, add);
        self.sweep.advance(word.len() + posting.bytes.len());
        if rows == 0 || rows != posting.rows || !reader.rest.is_empty() {
            let problem = "a posting is empty, has a damaged block, or has another size than its word says";
            return Err(self.broken::<u8>(Kind::WordPostings, offset, problem));
        }
        Ok(sum)
    }

    /// Also checks the counts.
    fn hash_texts(&self, words: &Words, hasher: &RandomState) -> Checked<u64> {
        let schema = &self.file.metadata.schema;
        let columns: Vec<_> = schema.word_columns().into_iter().map(|at| self.file.column(at)).collect();
        let (mut sum, mut total) = (0u64, 0);
        for row in 0..self.file.rows() as u32 {
            let (mut entries, mut length) = (HashMap::new(), 0);
            for (place, column) in columns.iter().enumerate() {
                let value = column.datum(row).and_then(|datum| datum.to_value(column.kind));
                let Some(Value::Text(text)) = value else { continue };
                length += words::of_row(text, schema.language(), |word| {
                    let entry = entries.entry(word.to_owned()).or_insert(Entry { row, count: 0, columns: 0 });
                    (entry.count, entry.columns) =
                        (entry.count.saturating_add(1), entry.columns | 1 << place);
                });
                self.sweep.advance(text.len());
            }
            let hashes = entries.iter().map(|(word, entry)| hasher.hash_one((word.as_bytes(), entry)));
            sum = hashes.fold(sum, u64::wrapping_add);
            let count = *words.counts.at(row as usize);
            if count != u16::try_from(length).unwrap_or(u16::MAX) {
                let problem = format!("stored row {row} has {length} words, not {count}");
                return Err(self.broken::<u16>(Kind::WordCounts, row as usize, problem));
            }
            total += u64::from(count);
        }
        if *words.total.at(0) != total {
            return Err(self.broken::<u64>(Kind::WordTotal, 0, "it is not the sum of the counts"));
        }
        Ok(sum)
    }
}
