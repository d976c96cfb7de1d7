//! `khi-inspect row`: one row's attributes, its path through the tree, and its neighbours.

use std::io::Write;
use std::path::{Path, PathBuf};

use khi::internals::inspect::Contents;
use khi::{Id, Index, Schema, Value};

use super::{folder, show, with_contents};
use crate::exit::{Failure, Outcome};
use crate::table::{Align, Table};
use crate::{lookup, text};

const DAMAGED: &str = "(damaged)";

/// Show a row's attributes, its path through the tree, and its neighbours at each level
#[derive(clap::Args)]
pub struct Row {
    /// A .khi file, or a collection's folder
    file: PathBuf,
    /// The row's id
    #[arg(allow_negative_numbers = true)]
    id: String,
}

impl Row {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        if !self.file.is_dir() {
            return self.show(&self.file, None, out);
        }
        let index = Index::open(&self.file)?;
        let id = lookup::id(&self.id, index.schema())?;
        let (segment, row) = folder::segment_with(&id, &index, &self.file)?
            .zip(index.get(&id)?)
            .ok_or_else(|| self.unknown())?;
        // An update may have changed the values that the segment has.
        let current = attributes(index.schema(), |column| row.value(column).ok());
        self.show(&segment, Some(current), out)
    }

    fn show(&self, file: &Path, current: Option<Table>, out: &mut dyn Write) -> Outcome {
        with_contents(file, |_, contents| {
            lookup::note_positions(contents.schema());
            let id = lookup::id(&self.id, contents.schema())?;
            let row = contents.find(&id)?.ok_or_else(|| self.unknown())?;
            let title = format!("{} is stored row {row} of {}", show_id(&id), file.display());
            writeln!(out, "{}\n", text::escape(&title))?;
            current
                .unwrap_or_else(|| attributes(contents.schema(), |column| contents.value(row, column)))
                .write(out)?;
            writeln!(out)?;
            show::nodes(&contents.path(row)?, contents.schema()).write(out)?;
            writeln!(out)?;
            Ok(neighbours(contents, row)?.write(out)?)
        })
    }

    fn unknown(&self) -> Failure {
        Failure::Input(format!("{}: no row has the id {:?}", self.file.display(), self.id))
    }
}

fn attributes<'a>(schema: &Schema, value: impl Fn(usize) -> Option<Value<'a>>) -> Table {
    let mut table = Table::new([("column", Align::Left), ("value", Align::Left)]);
    for (at, column) in schema.columns().iter().enumerate() {
        table.push([&column.name, &value(at).map_or(DAMAGED.into(), show::value)]);
    }
    table
}

fn neighbours(contents: Contents, row: usize) -> Outcome<Table> {
    let mut table = Table::new([("depth", Align::Right), ("neighbours", Align::Left)]);
    for (level, rows) in contents.neighbours(row)? {
        let id = |&row: &usize| contents.id(row).as_ref().map_or(DAMAGED.into(), show_id);
        table.push([level.depth.to_string(), rows.iter().map(id).collect::<Vec<_>>().join(", ")]);
    }
    Ok(table)
}

fn show_id(id: &Id) -> String {
    show::value(id.into())
}
