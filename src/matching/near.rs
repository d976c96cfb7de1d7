//! A circle on the globe, tested on the places of one file.

use crate::ColumnType;
use crate::filter::Near;
use crate::format::{Column, Datum, IndexFile, REGION_ROWS, ZONE_ROWS};
use crate::read::Bytes;
use crate::schema::key_float;
use crate::util::bits::ones;

/// Other checks see to it that a row has a place, so this one may say anything of those that have none.
pub(super) struct NearCheck<'a> {
    file: &'a Bytes,
    /// The latitudes and the longitudes.
    columns: [Column<'a>; 2],
    near: &'a Near,
}

impl<'a> NearCheck<'a> {
    pub fn new(near: &'a Near, file: &'a IndexFile) -> Self {
        Self { file: file.bytes(), columns: near.columns.map(|column| file.column(column)), near }
    }

    pub fn passes(&self, row: u32) -> bool {
        let degrees = |column: &Column| match column.present_datum(row) {
            Some(Datum::Number(number)) if column.kind == ColumnType::Int => number as f64,
            Some(Datum::Number(bits)) => f64::from_bits(bits.cast_unsigned()),
            _ => f64::NAN,
        };
        self.near.circle.contains(self.columns.each_ref().map(degrees)) != self.near.negated
    }

    /// Clears the bits of the rows that fail, in the words of these zones of a region. Only those of the zones on the
    /// circle's edge are measured.
    #[inline(never)] // Profiles and `fuzz/reach` find it by its name.
    pub fn narrow(&self, region: usize, zones: u64, words: &mut [u64; 64]) {
        let mut on_edge = 0;
        for zone in ones(zones) {
            match (words[zone] != 0).then(|| self.is_inside(region, zone)) {
                Some(None) => on_edge |= 1 << zone,
                Some(Some(is_inside)) if is_inside == self.near.negated => words[zone] = 0,
                _ => {}
            }
        }
        let row = |zone: usize, place: usize| (region * REGION_ROWS + zone * ZONE_ROWS + place) as u32;
        let rows = ones(on_edge).flat_map(|zone| ones(words[zone]).map(move |place| row(zone, place)));
        self.file.announce(rows.flat_map(|row| self.columns.each_ref().map(|column| column.part(row))));
        for zone in ones(on_edge) {
            let add = |passing, place| passing | u64::from(self.passes(row(zone, place))) << place;
            words[zone] = ones(words[zone]).fold(0, add);
        }
    }

    /// Whether all rows of a zone are inside the circle, or none is, as far as the zone's bounds tell.
    fn is_inside(&self, region: usize, zone: usize) -> Option<bool> {
        let ends = |column: &Column| {
            let fence = |at: usize| {
                let key = *column.fences.words.get(at)?;
                Some(if column.kind == ColumnType::Int { key as f64 } else { key_float(key) })
            };
            let bounds = column.zones.at(region);
            let [low, high] = [bounds.lows[zone], bounds.highs[zone]].map(usize::from);
            Some((fence(low.checked_sub(1)? / 2)?, fence(high / 2)?))
        };
        let ((south, north), (west, east)) = (ends(&self.columns[0])?, ends(&self.columns[1])?);
        // Past a pole, the cosine of the middle would not measure the box.
        (-90.0 <= south && north <= 90.0)
            .then(|| self.near.circle.contains_box([south, west], [north, east]))?
    }
}
