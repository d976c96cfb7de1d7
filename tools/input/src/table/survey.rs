//! The columns of a table, gathered from all its parts.

use std::collections::HashSet;
use std::path::PathBuf;

use khi::ColumnType;

use super::blanks::Tally;
use super::evidence::Evidence;
use crate::cell::{Cell, MAX_COLUMNS, Row, Shape, Style};
use crate::error::{quote, refuse};
use crate::formats::headings::{Heading, Headings};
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
    /// The place of the object that it is a field of.
    pub parent: Option<usize>,
    /// It is a field that no name finds, and that is never read.
    pub hidden: Option<Hidden>,
    /// It holds objects that are past a limit, so their fields are hidden.
    pub is_past_limit: bool,
    parts: usize,
}

/// Why a field is not read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Hidden {
    /// Another column has its path as a name.
    Shadowed,
    /// An object around it is past a limit.
    PastLimit,
}

impl Column {
    /// Whether every value is a list of numbers, and so could be a vector.
    pub fn holds_number_lists(&self) -> bool {
        match (&self.shape, &self.evidence) {
            (Shape::List(Some(ColumnType::TextList)), Some(found)) => found.lists == found.values,
            (shape, _) => matches!(shape, Shape::Numbers(_) | Shape::List(Some(ColumnType::IntList))),
        }
    }

    /// Whether pandas may have made it of a data frame's unnamed index. `at` is its place in the table.
    pub fn is_unnamed_index(&self, at: usize) -> bool {
        (at == 0 && self.renamed_from.as_deref() == Some(""))
            || ["Unnamed: 0", "__index_level_0__"].contains(&&*self.name)
    }

    pub(super) fn new(name: String, shape: Shape) -> Self {
        Self {
            name,
            renamed_from: None,
            shape,
            evidence: None,
            is_partial: false,
            parent: None,
            hidden: None,
            is_past_limit: false,
            parts: 0,
        }
    }

    fn finish(&mut self, heading: &Heading, parts: usize) {
        self.is_partial = self.parts < parts;
        match (self.evidence.as_ref().and_then(Evidence::shape), &self.shape) {
            // Another part states that it is text.
            (None, _) | (Some(Shape::List(_)), Shape::Scalar(ColumnType::Text)) => {}
            (Some(shape @ Shape::List(_)), stated) => self.shape = stated.merge(&shape).unwrap_or(shape),
            (Some(shape), _) => self.shape = shape,
        }
        if let Some(excess) = heading.excess {
            (self.shape, self.is_past_limit) = (Shape::Other(excess.to_string()), true);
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
    /// One for each of the columns.
    headings: Headings,
}

/// One text file's share of a survey. It is kept apart so that a failed attempt can be dropped.
pub(super) struct Findings {
    headings: Vec<Heading>,
    evidence: Vec<Evidence>,
    tally: Option<Tally>,
    pub notices: Vec<String>,
}

impl Survey {
    pub fn new() -> Self {
        Self { tally: Some(Tally::default()), ..Self::default() }
    }

    /// Settles each column's shape, and which fields are hidden. So many `parts` list their columns.
    pub fn finish(&mut self, parts: usize) {
        let own = self.columns.iter().filter(|column| column.parent.is_none());
        let mut taken: HashSet<String> = own.map(|column| column.name.clone()).collect();
        for (at, heading) in self.headings.list.iter().enumerate() {
            self.columns[at].finish(heading, parts);
            let Some(object) = heading.parent.map(|parent| &self.columns[parent]) else { continue };
            if object.is_past_limit || object.hidden == Some(Hidden::PastLimit) {
                self.columns[at].hidden = Some(Hidden::PastLimit);
            } else if !taken.insert(heading.name.clone()) {
                self.columns[at].hidden = Some(Hidden::Shadowed);
            }
        }
    }

    /// Adds a part whose format states its types, and returns the place of each of its columns.
    pub fn add_typed(
        &mut self,
        columns: Vec<(Heading, Shape)>,
        rows: Option<u64>,
    ) -> Result<Vec<Option<usize>>> {
        let (headings, shapes): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        let places = self.enter(&headings)?;
        for (&place, shape) in places.iter().zip(shapes) {
            let Some(place) = place else { continue };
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
        // The place that each column has from the parts before.
        let mut known: Vec<Option<usize>> = Vec::new();
        loop {
            let row = rows.advance()?;
            while let Some(Heading { key, parent, .. }) = rows.heading(known.len()) {
                let place = match parent {
                    None => self.headings.find(None, namer.next(&key)),
                    Some(parent) => known[parent].and_then(|parent| self.headings.find(Some(parent), key)),
                };
                known.push(place);
                evidence.push(place.and_then(|at| self.columns[at].evidence.clone()).unwrap_or_default());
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
        let headings = (0..).map_while(|column| rows.heading(column)).collect();
        Ok(Findings { headings, evidence, tally, notices: rows.notices() })
    }

    /// Adds a text file, and returns the place of each of its columns.
    pub fn add_text(&mut self, findings: Findings) -> Result<Vec<Option<usize>>> {
        let places = self.enter(&findings.headings)?;
        for (&place, evidence) in places.iter().zip(findings.evidence) {
            let Some(place) = place else { continue };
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
        own: &[Option<usize>],
        options: &Options,
    ) -> Result<Option<usize>> {
        if self.headings.find(None, name.to_owned()).is_some_and(|place| own.contains(&Some(place))) {
            return Ok(None);
        }
        let Some(place) = self.enter(&[Heading::own(name.to_owned())])?[0] else { return Ok(None) };
        let evidence = self.columns[place].evidence.get_or_insert_default();
        evidence.add(value, Style::Bare, options, || "a folder's name".to_owned());
        Ok(Some(place))
    }

    fn enter(&mut self, headings: &[Heading]) -> Result<Vec<Option<usize>>> {
        let (mut namer, mut places) = (Namer::default(), Vec::<Option<usize>>::new());
        for Heading { key, parent, excess, .. } in headings {
            let place = match *parent {
                None => Some(self.headings.own(namer.next(key))),
                Some(parent) => places[parent].and_then(|parent| self.headings.field(parent, key.clone())),
            };
            places.push(place);
            let Some(place) = place else { continue };
            if place >= MAX_COLUMNS {
                refuse!("with {}, the table has more than {MAX_COLUMNS} columns", quote(key));
            }
            let heading = &mut self.headings.list[place];
            heading.excess = heading.excess.or(*excess);
            if place == self.columns.len() {
                let (renamed_from, parent) = ((heading.key != *key).then(|| key.clone()), heading.parent);
                self.columns.push(Column {
                    renamed_from,
                    parent,
                    ..Column::new(heading.name.clone(), Shape::Open)
                });
            }
            self.columns[place].parts += 1;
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
