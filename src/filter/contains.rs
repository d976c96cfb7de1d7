//! Types a `contains` against a list column.
//!
//! `contains any (a, b)` means `contains a or contains b`, and `contains all` the same with `and`. So a null among
//! the items is unknown, as it is in an `in` list.

use super::bind::{Target, is_null};
use super::fault::Checked;
use super::literal::{Misfit, key_span};
use super::predicate::{Contains, Item, Predicate, Test};
use super::syntax::{Join, Literal, Placed};
use crate::ColumnType;

impl Target<'_> {
    pub(super) fn contains(
        self,
        join: Join,
        literals: &[Placed<Literal<'_>>],
        at: usize,
        negated: bool,
    ) -> Checked<Predicate> {
        match self.kind {
            ColumnType::TextList | ColumnType::IntList => {}
            ColumnType::Text => {
                return Err(
                    self.wrong_kind(at, "`contains` is for lists; `like '%word%'` finds a part of a text")
                );
            }
            _ => return Err(self.wrong_kind(at, "`contains` is for lists")),
        }
        let known = literals.iter().filter(|literal| !is_null(literal));
        let items = known.map(|literal| self.item(&literal.item).map_err(|why| self.refuse(literal, why)));
        let items = items.collect::<Checked<Vec<_>>>()?;
        if join.negated_if(negated) == Join::All && items.len() < literals.len() {
            return Ok(Predicate::constant(false));
        }
        let (column, needs_all) = (self.column, join == Join::All);
        let lacks_one = items.contains(&None);
        let items: Vec<Item> = items.into_iter().flatten().collect();

        let is_present = Predicate::Test(Test::is_present(column));
        if items.is_empty() || (needs_all && lacks_one) {
            let holds_for_every_list = needs_all && !lacks_one;
            return Ok(if holds_for_every_list != negated { is_present } else { Predicate::constant(false) });
        }
        let contains = Predicate::Contains(Contains { column, items, needs_all, negated });
        Ok(if negated { Predicate::All(vec![is_present, contains]) } else { contains })
    }

    /// None for a number that no integer equals, such as 2.5.
    fn item(self, literal: &Literal<'_>) -> Result<Option<Item>, Misfit> {
        match (self.kind, literal) {
            (ColumnType::TextList, Literal::Text(text)) => Ok(Some(Item::Text(text.to_string()))),
            (ColumnType::TextList, _) => Err(Misfit::Type),
            _ => Ok(key_span(literal, ColumnType::Int)?
                .next()
                .and_then(|key| key.try_into().ok())
                .map(Item::Int)),
        }
    }
}
