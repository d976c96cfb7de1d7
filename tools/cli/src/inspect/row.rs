//! `khi-inspect row`: one row's attributes, its path through the tree, and its neighbours.

use std::io::Write;
use std::path::Path;

use khi::internals::inspect::{Contents, Place};
use khi::{Id, Schema, Value};

use super::{show, with_contents_of};
use crate::exit::{Failure, Outcome};
use crate::location::Location;
use crate::table::{Align, Table};
use crate::{lookup, text};

const DAMAGED: &str = "(damaged)";

/// Show a row's attributes, its path through the tree, and its neighbours at each level
#[derive(clap::Args)]
pub struct Row {
    #[command(flatten)]
    index: Location,
    /// The row's id
    #[arg(allow_negative_numbers = true)]
    id: String,
}

impl Row {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let place = self.index.place()?;
        if !place.is_collection() {
            return self.show(&place, place.path(), None, out);
        }
        let index = place.open()?;
        let row = index.get(lookup::id(&self.id, index.schema())?)?.ok_or_else(|| self.unknown(&place))?;
        // An update may have changed the values that the segment has.
        let current = attributes(index.schema(), |column| row.value(column).ok());
        self.show(&place, place.file_of(row), Some(current), out)
    }

    fn show(&self, place: &Place, file: &Path, current: Option<Table>, out: &mut dyn Write) -> Outcome {
        with_contents_of(place, file, |_, contents| {
            lookup::note_positions(contents.schema());
            let id = lookup::id(&self.id, contents.schema())?;
            let row = contents.find(&id)?.ok_or_else(|| self.unknown(place))?;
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

    fn unknown(&self, place: &Place) -> Failure {
        Failure::Input(format!("{}: no row has the id {:?}", place.path().display(), self.id))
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
