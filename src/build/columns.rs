//! Writing one column's sections as its values arrive in tree order.

use super::fences::OwnedFences;
use crate::Result;
use crate::format::{Datum, Kind, NULL_BUCKET, REGION_ROWS, Writer, ZONE_ROWS, ZoneGroup};

pub(super) struct ColumnWriter<'a> {
    column: usize,
    fences: &'a OwnedFences,
    rows: usize,
    text_end: i64,
    /// What has not been written yet. The last group of each kind of bounds may still widen.
    buckets: Vec<u16>,
    words: Vec<i64>,
    text: Vec<u8>,
    zones: Vec<ZoneGroup>,
    regions: Vec<ZoneGroup>,
}

impl<'a> ColumnWriter<'a> {
    pub fn new(column: usize, fences: &'a OwnedFences) -> Self {
        let (buckets, words, text, zones, regions) = Default::default();
        Self { column, fences, rows: 0, text_end: 0, buckets, words, text, zones, regions }
    }

    pub fn push(&mut self, datum: Datum) {
        let bucket = self.fences.bucket(datum);
        for (groups, span) in [(&mut self.zones, ZONE_ROWS), (&mut self.regions, REGION_ROWS)] {
            if self.rows.is_multiple_of(64 * span) {
                groups.push(ZoneGroup::EMPTY);
            }
            let last = groups.len() - 1;
            groups[last].widen(self.rows / span % 64, bucket);
        }
        if let Datum::Text(text) = datum {
            self.text.extend_from_slice(text);
            self.text_end += text.len() as i64;
        }
        // A null number is 0, and a null text ends where the one before it did.
        self.words.push(if let Datum::Number(number) = datum { number } else { self.text_end });
        self.buckets.push(bucket);
        self.rows += 1;
    }

    pub fn flush(&mut self, writer: &mut Writer) -> Result<()> {
        writer.append(Kind::Buckets.of(self.column), &std::mem::take(&mut self.buckets))?;
        writer.append(Kind::Values.of(self.column), &std::mem::take(&mut self.words))?;
        writer.append(Kind::Text.of(self.column), &std::mem::take(&mut self.text))?;
        for (kind, groups) in [(Kind::Zones, &mut self.zones), (Kind::Regions, &mut self.regions)] {
            writer.append(kind.of(self.column), groups.drain(..groups.len().saturating_sub(1)).as_slice())?;
        }
        Ok(())
    }

    pub fn finish(mut self, writer: &mut Writer) -> Result<()> {
        self.buckets
            .extend(std::iter::repeat_n(NULL_BUCKET, self.rows.next_multiple_of(ZONE_ROWS) - self.rows));
        self.flush(writer)?;
        writer.append(Kind::Zones.of(self.column), &self.zones)?;
        writer.append(Kind::Regions.of(self.column), &self.regions)?;
        writer.append(Kind::Fences.of(self.column), self.fences.view().words)?;
        writer.append(Kind::FenceText.of(self.column), self.fences.view().text)
    }
}
