//! The rules of one column: its fences are sorted, and its values give its buckets, and those its bounds.

use super::{Checked, Pass};
use crate::format::{
    Column, Datum, Kind, LONGEST_ENTRY, NULL_BUCKET, Packing, REGION_ROWS, Section, ZONE_ROWS, ZoneGroup,
};
use crate::read::Array;
use crate::{ColumnType, limits};

impl Pass<'_> {
    pub(super) fn column(&self, number: usize) -> Checked {
        let column = self.file.column(number);
        if column.kind.is_list() && !column.fences.words.is_empty() {
            return Err(self.broken::<i64>(Kind::Fences.of(number), 0, "a list column has fences"));
        }
        self.fences(number, &column)?;
        self.dictionary(number, &column)?;
        for row in 0..self.file.rows() {
            self.value(number, &column, row)?;
        }
        let ends = column.dictionary.unwrap_or(column.values);
        let last_end = ends.len().checked_sub(1).and_then(|last| ends.get(last));
        self.text_is_used_up(Kind::Text.of(number), last_end, column.text)?;

        let buckets = column.buckets.cast::<u16>();
        if let Some(past) = (self.file.rows()..buckets.len()).find(|&row| *buckets.at(row) != NULL_BUCKET) {
            return Err(self.broken::<u16>(
                Kind::Buckets.of(number),
                past,
                "a bucket past the last row is not null",
            ));
        }
        let buckets = buckets.part(0..self.file.rows());
        self.bounds(Kind::Zones.of(number), column.zones, buckets, ZONE_ROWS)?;
        self.bounds(Kind::Regions.of(number), column.regions, buckets, REGION_ROWS)
    }

    fn fences(&self, number: usize, column: &Column) -> Checked {
        let (fences, mut last) = (column.fences, None);
        for at in 0..fences.words.len() {
            let broken =
                |problem| self.broken::<i64>(Kind::Fences.of(number), at, format!("fence {at} {problem}"));
            let key = fences.key(column.kind, at).ok_or_else(|| broken("has no place in its text"))?;
            if last.replace(key) >= Some(key) {
                return Err(broken("is not above the one before it"));
            }
        }
        self.text_is_used_up(Kind::FenceText.of(number), fences.words.last().copied(), fences.text)
    }

    fn dictionary(&self, number: usize, column: &Column) -> Checked {
        let Some(ends) = column.dictionary else { return Ok(()) };
        for at in 0..ends.len() {
            let broken = |problem| {
                self.broken::<i64>(Kind::Dictionary.of(number), at, format!("entry {at} {problem}"))
            };
            let entry = ends.piece(column.text, at).ok_or_else(|| broken("has no place in its text"))?;
            if entry.len() > LONGEST_ENTRY {
                return Err(broken("is over the limit"));
            }
            if Datum::Text(entry.read()).to_value(column.kind).is_none() {
                return Err(broken("is no value of its type"));
            }
            self.sweep.advance(size_of::<i64>() + entry.len());
        }
        Ok(())
    }

    fn value(&self, number: usize, column: &Column, row: usize) -> Checked {
        let Packing { width, base, .. } = column.values.packing;
        let broken = |problem| {
            self.broken::<u8>(Kind::Values.of(number), row * width, format!("stored row {row} {problem}"))
        };
        let wrong_bucket = |problem| {
            self.broken::<u16>(Kind::Buckets.of(number), row, format!("stored row {row} {problem}"))
        };
        let is_id = number == self.file.metadata.schema.stored_id();
        let datum = column.present_datum(row as u32).ok_or_else(|| broken("has no place in its text"))?;
        let text_bytes = if let Datum::Text(text) = datum { text.len() } else { 0 };
        self.sweep.advance(width + size_of::<u16>() + text_bytes);

        let bucket = column.bucket(row as u32);
        if bucket == NULL_BUCKET {
            let holds_end = column.kind.is_bytes() && column.dictionary.is_none();
            let is_blank = if holds_end { text_bytes == 0 } else { column.values.get(row) == Some(base) };
            return match (is_id, is_blank) {
                (true, _) => Err(wrong_bucket("has a null id")),
                (false, true) => Ok(()),
                (false, false) => Err(broken("is null, but has a value")),
            };
        }
        if text_bytes > if is_id { limits::ID_BYTES } else { limits::TEXT_BYTES } {
            return Err(broken("has a text that is over the limit"));
        }
        if datum.to_value(column.kind).is_none() {
            return Err(match column.kind {
                ColumnType::Text => {
                    let start = column.values.get(row).map_or(0, |end| end as usize - text_bytes);
                    self.broken::<u8>(Kind::Text.of(number), start, format!("stored row {row} is not UTF-8"))
                }
                _ => broken("has a value that its type does not have"),
            });
        }
        if column.fences.bucket(datum.key(column.kind)) != bucket {
            return Err(wrong_bucket("is not in the bucket of its value"));
        }
        Ok(())
    }

    /// `last_end` is known to lie inside `text`, unless the column has none.
    pub(super) fn text_is_used_up(
        &self,
        section: Section,
        last_end: Option<i64>,
        text: Array<u8>,
    ) -> Checked {
        match last_end.unwrap_or(0) as usize {
            used if used < text.len() => {
                Err(self.broken::<u8>(section, used, "the text from here on is unused"))
            }
            _ => Ok(()),
        }
    }

    fn bounds(
        &self,
        section: Section,
        stored: Array<ZoneGroup>,
        buckets: Array<u16>,
        span: usize,
    ) -> Checked {
        for (group, (stored, buckets)) in
            stored.iter().zip(buckets.chunks(64 * span).map(Array::read)).enumerate()
        {
            let mut tight = ZoneGroup::EMPTY;
            for (place, buckets) in buckets.chunks(span).enumerate() {
                buckets.iter().for_each(|&bucket| tight.widen(place, bucket));
            }
            self.sweep.advance(size_of_val(buckets));
            if *stored != tight {
                let problem = format!(
                    "the bounds from stored row {} on are not those of the buckets",
                    group * 64 * span
                );
                return Err(self.broken::<ZoneGroup>(section, group, problem));
            }
        }
        Ok(())
    }
}
