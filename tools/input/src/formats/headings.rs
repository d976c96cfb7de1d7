//! The columns of a table with nested objects: its own, and one for each field, named by its path.

use std::collections::HashMap;
use std::fmt;

use khi::limits::NAME_BYTES;

/// Objects inside one another whose fields become columns.
pub const MAX_DEPTH: usize = 16;
/// The different keys of one object, over all rows. With more it is a map, such as counts by word, and no record.
pub const MAX_FIELDS: usize = 256;
/// A table with this many columns gains no more fields, which leaves room for its own.
const MAX_HEADINGS: usize = 4_096;

/// One column.
#[derive(Clone)]
pub(crate) struct Heading {
    /// The keys from the table down, with dots between them.
    pub name: String,
    /// The last of those keys.
    pub key: String,
    /// The place of the object that it is a field of.
    pub parent: Option<usize>,
    /// Why its own fields are not read, if they are not.
    pub excess: Option<Excess>,
    depth: usize,
    fields: usize,
}

/// The limit that an object is past.
#[derive(Clone, Copy)]
pub(crate) enum Excess {
    Depth,
    Fields,
    Name,
    Table,
}

/// Columns in the order of their first use, so that an object comes before its fields.
#[derive(Default)]
pub(crate) struct Headings {
    pub list: Vec<Heading>,
    places: HashMap<(Option<usize>, String), usize>,
}

impl Heading {
    /// A column of the table itself.
    pub fn own(name: String) -> Self {
        Self { key: name.clone(), name, parent: None, excess: None, depth: 0, fields: 0 }
    }
}

impl Headings {
    pub fn find(&self, parent: Option<usize>, key: String) -> Option<usize> {
        self.places.get(&(parent, key)).copied()
    }

    /// The place of the table's own column of this name, which is added if it is new.
    pub fn own(&mut self, name: String) -> usize {
        *self.places.entry((None, name)).or_insert_with_key(|(_, name)| {
            self.list.push(Heading::own(name.clone()));
            self.list.len() - 1
        })
    }

    /// The same for a field of the object at `parent`. None once that object is past a limit.
    pub fn field(&mut self, parent: usize, key: String) -> Option<usize> {
        let (place, object, id) = (self.list.len(), &mut self.list[parent], (Some(parent), key));
        if object.excess.is_some() {
            return None;
        }
        if let Some(&known) = self.places.get(&id) {
            return Some(known);
        }
        let (name, depth) = (format!("{}.{}", object.name, id.1), object.depth + 1);
        object.fields += 1;
        let limits = [
            (depth > MAX_DEPTH, Excess::Depth),
            (object.fields > MAX_FIELDS, Excess::Fields),
            (name.len() > NAME_BYTES, Excess::Name),
            (place >= MAX_HEADINGS, Excess::Table),
        ];
        object.excess = limits.into_iter().find_map(|(is_past, limit)| is_past.then_some(limit));
        if object.excess.is_some() {
            return None;
        }
        self.list.push(Heading {
            name,
            key: id.1.clone(),
            parent: Some(parent),
            excess: None,
            depth,
            fields: 0,
        });
        self.places.insert(id, place);
        Some(place)
    }
}

impl fmt::Display for Excess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Depth => write!(f, "objects that are nested deeper than the limit of {MAX_DEPTH}"),
            Self::Fields => write!(f, "objects with more different keys than the limit of {MAX_FIELDS}"),
            Self::Name => write!(f, "objects with a path that is over the limit of {NAME_BYTES} bytes"),
            Self::Table => write!(f, "objects whose fields go past the limit of {MAX_HEADINGS} columns"),
        }
    }
}
