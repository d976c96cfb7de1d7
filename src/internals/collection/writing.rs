//! The rules of a change that the commands and Python share.

use crate::collection::Lease;
use crate::{Batch, BuildOptions, Filter, Result, Schema, Update};

/// Starts a batch under a lease. If that has no collection yet, one is made with this schema and these options.
///
/// `untyped` names the columns that have had no value so far, and whose type is a stand-in.
pub fn add(lease: Lease, schema: &Schema, untyped: &[String], options: &BuildOptions) -> Result<Batch> {
    Batch::new(lease, schema, Some(untyped), options)
}

/// The schema that `schema` becomes with a batch, for a caller that has checked which columns may change their type.
pub fn grown(schema: &Schema, batch: &Schema) -> Result<Schema> {
    schema.grown(batch, |_| true)
}

/// Has a batch go on with other columns.
pub fn change_columns(batch: Batch, schema: &Schema, untyped: &[String]) -> Result<Batch> {
    batch.change_columns(schema, untyped)
}

/// Starts an update under a lease. The other arguments are those of [`add`].
pub fn update(lease: Lease, schema: &Schema, untyped: &[String], options: &BuildOptions) -> Result<Update> {
    Update::new(lease, schema, Some(untyped), options)
}

/// Refuses a filter that no change takes, for a caller that would rather know before it waits for the lease.
pub fn require_condition(filter: &Filter) -> Result<()> {
    filter.require_condition()
}
