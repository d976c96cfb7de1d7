//! The changes to a collection that take no stream of rows.

use std::ops::ControlFlow;

use super::Commit;
use crate::collection::{Lease, Transaction};
use crate::format::collection::OwnedKey;
use crate::{BuildOptions, ColumnType, Error, Filter, Id, Progress, Result, Schema};

/// One such change, under a lease. The methods of [`Collection`](crate::Collection) say what each does.
pub struct Change(Transaction);

#[allow(clippy::missing_errors_doc)]
impl Change {
    /// `options` are for the segments that it rewrites.
    pub fn begin(lease: Lease, options: &BuildOptions) -> Result<Self> {
        Transaction::begin(lease, options).map(Self)
    }

    /// Has `callback` hear of each segment that is rewritten.
    #[must_use]
    pub fn reporting(mut self, callback: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static) -> Self {
        self.0.on_progress(callback);
        self
    }

    /// That of the collection.
    pub fn schema(&self) -> &Schema {
        self.0.schema()
    }

    /// Deletes the rows with these ids.
    pub fn delete(self, ids: impl IntoIterator<Item = impl Into<Id>>) -> Result<Commit> {
        let schema = self.schema();
        let are_texts = schema.stored_types()[schema.stored_id()] == ColumnType::Text;
        let keys = ids.into_iter().map(|id| match (id.into(), are_texts) {
            (Id::Int(number), false) => Ok(OwnedKey::Number(number)),
            (Id::Text(text), true) => Ok(OwnedKey::Text(text.into_bytes())),
            (Id::Int(number), true) => Err(Error::invalid(format!("the ids are text, and {number} is not"))),
            (Id::Text(text), false) => {
                Err(Error::invalid(format!("the ids are integers, and {text:?} is not")))
            }
        });
        let keys = keys.collect::<Result<_>>()?;
        self.commit(|transaction| transaction.delete(keys).and_then(|()| transaction.rewrite_hollow()))
    }

    /// Deletes the rows that pass the filter.
    pub fn delete_where(self, filter: &Filter) -> Result<Commit> {
        self.commit(|transaction| {
            transaction.delete_where(filter).and_then(|()| transaction.rewrite_hollow())
        })
    }

    /// Merges all segments.
    pub fn compact(self) -> Result<Commit> {
        self.commit(Transaction::compact)
    }

    fn commit(self, work: impl FnOnce(&mut Transaction) -> Result<()>) -> Result<Commit> {
        self.0.commit_after(work).map(Commit::new)
    }
}
