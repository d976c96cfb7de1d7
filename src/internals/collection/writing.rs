//! The rules of a change that the commands and Python share.

use crate::collection::Lease;
use crate::{Batch, BuildOptions, Error, Filter, Result, Schema};

/// Starts a batch under a lease. If that has no collection yet, one is made with this schema and these options.
pub fn add(lease: Lease, schema: &Schema, options: &BuildOptions) -> Result<Batch> {
    Batch::new(lease, schema, options)
}

/// Refuses to delete by a filter without a condition, which is likely an unset variable. `everything` is how
/// the caller's users write the filter that passes every row.
pub fn require_condition(filter: &Filter, everything: &str) -> Result<()> {
    if filter.is_blank() {
        return Err(Error::invalid(format!("the filter is empty; to delete every row, say {everything}")));
    }
    Ok(())
}
