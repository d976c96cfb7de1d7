//! `khi-inspect row`: one row's attributes, its path through the tree, and its neighbours.

use std::io::Write;
use std::path::{Path, PathBuf};

use khi::internals::inspect::Contents;
use khi::{Id, Index};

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
            return self.show(&self.file, out);
        }
        let index = Index::open(&self.file)?;
        let segment = folder::segment_with(&lookup::id(&self.id, index.schema())?, &index, &self.file)?;
        self.show(&segment.ok_or_else(|| self.unknown())?, out)
    }

    fn show(&self, file: &Path, out: &mut dyn Write) -> Outcome {
        with_contents(file, |_, contents| {
            lookup::note_positions(contents.schema());
            let id = lookup::id(&self.id, contents.schema())?;
            let row = contents.find(&id)?.ok_or_else(|| self.unknown())?;
            let title = format!("{} is stored row {row} of {}", show_id(&id), file.display());
            writeln!(out, "{}\n", text::escape(&title))?;
            attributes(contents, row).write(out)?;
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

fn attributes(contents: Contents, row: usize) -> Table {
    let mut table = Table::new([("column", Align::Left), ("value", Align::Left)]);
    for (at, column) in contents.schema().columns().iter().enumerate() {
        table.push([&column.name, &contents.value(row, at).map_or(DAMAGED.into(), show::value)]);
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
