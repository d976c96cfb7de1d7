//! Turns a cell of any format into the items of a list column.

use khi::internals::ListBuffer;
use khi::{ColumnType, Value};

use super::reading::Reading;
use crate::cell::{Cell, Style, spell, spell_decimal};
use crate::error::{quote, refuse};
use crate::formats::arrow::cells;
use crate::spelling::list::{self, Item};
use crate::{Error, Options, Result};

/// How a list column is read, and the current row's list.
pub(super) struct ListReading {
    kind: ColumnType,
    item: Reading,
    list: ListBuffer,
    is_null: bool,
}

impl ListReading {
    /// None unless the column holds lists.
    pub fn of(column: &Reading) -> Option<Self> {
        let item = Reading { kind: column.kind.item()?, ..column.clone() };
        Some(Self { kind: column.kind, item, list: ListBuffer::default(), is_null: true })
    }

    pub fn value(&self) -> Value<'_> {
        if self.is_null { Value::Null } else { Value::List(self.list.list()) }
    }

    /// Makes the list in `cell` the current one.
    pub fn read(&mut self, cell: Cell<'_>, column: &Reading, options: &Options) -> Result<()> {
        self.list.clear();
        self.is_null = match cell {
            Cell::Typed(value) => value == Value::Null,
            Cell::Written(text, style) => column.is_null(text, style, options),
            Cell::Text(text) => text.is_empty(),
            _ => false,
        };
        match cell {
            _ if self.is_null => Ok(()),
            Cell::List(array, row) => cells::for_each_item(array, row, |item| self.push(item, options)),
            Cell::Written(text, _) | Cell::Text(text) => self.parse(text.trim(), options),
            _ => refuse!("the value is not a list"),
        }
    }

    fn parse(&mut self, text: &str, options: &Options) -> Result<()> {
        let mut outcome = Ok(());
        for is_json in [true, false] {
            self.list.clear();
            let push = |item: Item<'_>| {
                outcome = match item {
                    Item::Null => self.push(Cell::NULL, options),
                    Item::Text(text) => self.push(Cell::Text(&text), options),
                    Item::Other(json) if json.starts_with(['[', '{']) => {
                        Err(Error::invalid("the list holds nested values, not texts or integers"))
                    }
                    Item::Other(json) => self.push(Cell::Written(json, Style::Literal), options),
                };
                outcome.is_ok()
            };
            let is_whole =
                if is_json { list::visit_json(text, push) } else { list::visit_printed(text, push) };
            if is_whole || outcome.is_err() {
                return outcome;
            }
        }
        refuse!("{} is not a list like [\"a\", \"b\"] or [1, 2]", quote(text))
    }

    fn push(&mut self, item: Cell<'_>, options: &Options) -> Result<()> {
        let spelled = match item {
            _ if self.kind != ColumnType::TextList => None,
            Cell::Typed(value) if value != Value::Null => Some(spell(value)),
            Cell::Decimal(digits, scale) => Some(spell_decimal(digits, scale)),
            _ => None,
        };
        let value = self.item.convert(spelled.as_deref().map_or(item, Cell::Text), options)?;
        self.list.push(value, self.kind).map_err(Error::invalid)
    }
}
