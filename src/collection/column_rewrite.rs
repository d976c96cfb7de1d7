//! One column of one segment on its way into a column file: the old values, with new ones among them.

use super::reader::Reader;
use super::transaction::Transaction;
use crate::build::ColumnBuild;
use crate::format::collection::{Bounds, ColumnEntry, names};
use crate::format::{ColumnFile, Datum};
use crate::read::Source;
use crate::{ColumnType, Result};

pub(super) struct ColumnRewrite {
    /// The place of the segment.
    pub part: usize,
    pub column: usize,
    kind: ColumnType,
    reader: Reader,
    build: ColumnBuild,
    bounds: Bounds,
}

impl ColumnRewrite {
    pub fn new(transaction: &Transaction, part: usize, column: usize) -> Result<Self> {
        let (segment, described) =
            (&transaction.parts[part].segment, &transaction.schema().columns()[column]);
        let build = ColumnBuild::new(
            described,
            &segment.file.metadata,
            transaction.scratch(),
            transaction.callback(),
        )?;
        Ok(Self {
            part,
            column,
            kind: described.kind,
            reader: Reader::new(segment, 0),
            build,
            bounds: Bounds::NONE,
        })
    }

    /// The rows have to ascend.
    pub fn set(&mut self, row: u32, datum: Datum) -> Result<()> {
        self.keep_until(row as usize)?;
        self.bounds.widen(datum.key(self.kind));
        self.build.push(datum)
    }

    /// Writes the file, and has the segment read its column from there.
    pub fn finish(mut self, transaction: &mut Transaction) -> Result<()> {
        self.keep_until(transaction.parts[self.part].segment.file.rows())?;
        let Self { part, column, build, bounds, .. } = self;
        let mut entry = ColumnEntry { column, generation: transaction.base.generation + 1, checksum: 0 };
        let name = names::column_name(transaction.parts[part].entry.number, &entry);
        let output = transaction.lease.write(&name)?;
        build.finish(&transaction.build_options(None), output)?;

        let file = ColumnFile::open(column, Source::map(&transaction.lease.folder().join(name))?)?;
        entry.checksum = file.file.checksum();
        transaction.parts[part].replace_column(entry, file, bounds.shortened());
        Ok(())
    }

    fn keep_until(&mut self, end: usize) -> Result<()> {
        let Self { column, kind, reader, build, bounds, .. } = self;
        reader.for_each_live_value(*column, build.rows() as u32..end as u32, |datum| {
            bounds.widen(datum.key(*kind));
            build.push(datum)
        })
    }
}
