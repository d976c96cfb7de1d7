//! Types a `matches` against a column of words. It becomes a `contains all` of the words of its text.

use super::bind::Target;
use super::fault::Checked;
use super::literal::Misfit;
use super::predicate::{Contains, Item, Predicate, Test};
use super::syntax::{Literal, Placed};
use crate::{ColumnType, words};

impl Target<'_> {
    pub(super) fn matches(
        self,
        literal: &Placed<Literal<'_>>,
        at: usize,
        negated: bool,
    ) -> Checked<Predicate> {
        let text = match &literal.item {
            _ if self.kind != ColumnType::Text => return Err(self.wrong_kind(at, "`matches` is for text")),
            _ if !self.schema.word_columns().contains(&self.column) => {
                return Err(self
                    .wrong_kind(at, "`matches` needs it among the `words` of the build; `ilike` does not"));
            }
            Literal::Null => return Ok(Predicate::constant(false)),
            Literal::Text(text) => text,
            _ => return Err(self.refuse(literal, Misfit::Type)),
        };
        let items: Vec<_> =
            words::of_query(text, self.schema.language()).into_iter().map(Item::Text).collect();
        let holds_all = match items.is_empty() {
            true => Predicate::constant(negated),
            false => Predicate::Contains(Contains { column: self.column, items, needs_all: true, negated }),
        };
        let is_present = Predicate::Test(Test::is_present(self.column));
        Ok(if negated { Predicate::All(vec![is_present, holds_all]) } else { holds_all })
    }
}
