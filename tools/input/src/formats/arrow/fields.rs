//! The columns of an Arrow schema, with the fields of its structs among them.

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_buffer::NullBuffer;
use arrow_schema::{DataType, Field, Schema};

use super::shape;
use crate::cell::Shape;
use crate::formats::headings::{Heading, Headings};

/// Where a batch keeps a column.
#[derive(Clone)]
pub(crate) struct Address {
    /// The number of the schema's own field that it is, or is in.
    pub root: usize,
    /// From there down, its number in each struct.
    path: Vec<usize>,
}

/// Each column of a schema, a struct before its fields.
pub(crate) fn columns(schema: &Schema) -> (Vec<(Heading, Shape)>, Vec<Address>) {
    let (mut headings, mut found) = (Headings::default(), Vec::new());
    for (root, field) in schema.fields().iter().enumerate() {
        // Not `own`, since two columns may have one name.
        headings.list.push(Heading::own(field.name().clone()));
        descend(field, Address { root, path: Vec::new() }, &mut headings, &mut found);
    }
    let (shapes, addresses): (Vec<_>, _) = found.into_iter().unzip();
    (headings.list.into_iter().zip(shapes).collect(), addresses)
}

/// Adds `field`, whose heading is the latest, and all that it holds.
fn descend(field: &Field, address: Address, headings: &mut Headings, found: &mut Vec<(Shape, Address)>) {
    let place = found.len();
    found.push((shape(field), address.clone()));
    let DataType::Struct(children) = field.data_type() else { return };
    for (number, child) in children.iter().enumerate() {
        if headings.field(place, child.name().clone()) == Some(found.len()) {
            let path = [&address.path[..], &[number]].concat();
            descend(child, Address { root: address.root, path }, headings, found);
        }
    }
}

impl Address {
    /// The column's array within that of its root, and the nulls of the structs around it. Where one of those is
    /// null, the array may hold anything.
    pub(super) fn follow<'a>(&self, root: &'a ArrayRef) -> Option<(&'a ArrayRef, Vec<NullBuffer>)> {
        self.path.iter().try_fold((root, Vec::new()), |(array, mut nulls), &number| {
            nulls.extend(array.nulls().cloned());
            Some((array.as_struct_opt()?.columns().get(number)?, nulls))
        })
    }
}
