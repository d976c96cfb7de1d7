//! The columns of a table, gathered from all its parts.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use super::blanks::Tally;
use super::evidence::Evidence;
use crate::cell::{Cell, MAX_COLUMNS, Row, Shape, Style};
use crate::error::{quote, refuse};
use crate::formats::record::TextRows;
use crate::recipe::Recipe;
use crate::{Options, Result};

pub(crate) struct Column {
    pub name: String,
    /// The name in the file, where it was empty or taken already.
    pub renamed_from: Option<String>,
    pub shape: Shape,
    /// What its cells say, if they are written as text.
    pub evidence: Option<Evidence>,
    /// Some part file lacks it.
    pub is_partial: bool,
    parts: usize,
}

impl Column {
    /// Whether pandas may have made it of a data frame's unnamed index. `at` is its place in the table.
    pub fn is_unnamed_index(&self, at: usize) -> bool {
        (at == 0 && self.renamed_from.as_deref() == Some(""))
            || ["Unnamed: 0", "__index_level_0__"].contains(&&*self.name)
    }

    pub(super) fn new(name: String, shape: Shape) -> Self {
        Self { name, renamed_from: None, shape, evidence: None, is_partial: false, parts: 0 }
    }

    pub(super) fn finish(&mut self, parts: usize) {
        self.is_partial = self.parts < parts;
        if let Some(shape) = self.evidence.as_ref().and_then(Evidence::shape) {
            self.shape = shape;
        }
    }
}

#[derive(Default)]
pub(super) struct Survey {
    pub columns: Vec<Column>,
    /// None once a part cannot tell how many rows it has.
    pub tally: Option<Tally>,
    pub recipe: Option<Recipe>,
    /// The column that the format itself makes the id.
    pub own_id: Option<usize>,
    /// The part that is being surveyed, where there are several.
    pub file_name: Option<PathBuf>,
    places: HashMap<String, usize>,
}

/// One text file's share of a survey. It is kept apart so that a failed attempt can be dropped.
pub(super) struct Findings {
    names: Vec<String>,
    evidence: Vec<Evidence>,
    tally: Option<Tally>,
    pub notices: Vec<String>,
}

impl Survey {
    pub fn new() -> Self {
        Self { tally: Some(Tally::default()), ..Self::default() }
    }

    /// Adds a part whose format states its types, and returns the place of each of its columns.
    pub fn add_typed(&mut self, columns: Vec<(String, Shape)>, rows: Option<u64>) -> Result<Vec<usize>> {
        let (names, shapes): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        let places = self.enter(&names)?;
        for (&place, shape) in places.iter().zip(shapes) {
            let known = &mut self.columns[place].shape;
            *known = known.merge(&shape).unwrap_or_else(|| {
                let file = self.file_name.clone().unwrap_or_default();
                Shape::Clash(format!("{shape} in {}, but {known} in the files before it", file.display()))
            });
        }
        self.tally = self.tally.take().zip(rows).map(|(tally, rows)| tally.with_filled(rows));
        Ok(places)
    }

    /// Reads a text file through, carrying on from the evidence of the parts before it.
    pub fn examine(&self, rows: &mut impl TextRows, options: &Options) -> Result<Findings> {
        let (mut evidence, mut tally, mut namer) = (Vec::new(), self.tally.clone(), Namer::default());
        loop {
            let row = rows.advance()?;
            for name in &rows.names()[evidence.len()..] {
                let known =
                    self.places.get(&namer.next(name)).and_then(|&at| self.columns[at].evidence.clone());
                evidence.push(known.unwrap_or_default());
            }
            let Some(row) = row else { break };
            let line = rows.line().unwrap_or_default();
            tally.iter_mut().for_each(|tally| tally.add(row, line));
            let place = || match &self.file_name {
                Some(file) => format!("line {line} of {}", file.display()),
                None => format!("line {line}"),
            };
            for (column, evidence) in evidence.iter_mut().enumerate().filter(|_| row == Row::Filled) {
                if let Cell::Written(text, style) = rows.cell(column)? {
                    evidence.add(text, style, options, place);
                }
            }
        }
        Ok(Findings { names: rows.names().to_vec(), evidence, tally, notices: rows.notices() })
    }

    /// Adds a text file, and returns the place of each of its columns.
    pub fn add_text(&mut self, findings: Findings) -> Result<Vec<usize>> {
        let places = self.enter(&findings.names)?;
        for (&place, evidence) in places.iter().zip(findings.evidence) {
            self.columns[place].evidence = Some(evidence);
        }
        self.tally = findings.tally;
        Ok(places)
    }

    /// Adds the value that a folder's name gives to a part, unless the part has that column itself.
    pub fn add_key(
        &mut self,
        name: &str,
        value: &str,
        own: &[usize],
        options: &Options,
    ) -> Result<Option<usize>> {
        if self.places.get(name).is_some_and(|place| own.contains(place)) {
            return Ok(None);
        }
        let place = self.enter(&[name.to_owned()])?[0];
        let evidence = self.columns[place].evidence.get_or_insert_default();
        evidence.add(value, Style::Bare, options, || "a folder's name".to_owned());
        Ok(Some(place))
    }

    fn enter(&mut self, names: &[String]) -> Result<Vec<usize>> {
        let mut namer = Namer::default();
        let mut places = Vec::new();
        for original in names {
            let place = *self.places.entry(namer.next(original)).or_insert_with_key(|name| {
                let (name, renamed_from) = (name.clone(), (name != original).then(|| original.clone()));
                self.columns.push(Column { renamed_from, ..Column::new(name, Shape::Open) });
                self.columns.len() - 1
            });
            if place >= MAX_COLUMNS {
                refuse!("with {}, the table has more than {MAX_COLUMNS} columns", quote(original));
            }
            self.columns[place].parts += 1;
            places.push(place);
        }
        Ok(places)
    }
}

/// Gives each column of one file a name of its own: `column_3` for none, `price_7` for a second `price`.
#[derive(Default)]
struct Namer(HashSet<String>);

impl Namer {
    fn next(&mut self, original: &str) -> String {
        let number = self.0.len() + 1;
        let mut name = if original.is_empty() { format!("column_{number}") } else { original.to_owned() };
        while !self.0.insert(name.clone()) {
            name = format!("{name}_{number}");
        }
        name
    }
}
