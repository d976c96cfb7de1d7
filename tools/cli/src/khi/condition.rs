//! The filter by which a change picks its rows.

use khi::internals::collection::require_condition;
use khi::internals::{Written, bind_filter};
use khi::{Filter, Schema};

use crate::exit::{Failure, Outcome};

/// One that no row could fail counts as wrong usage.
pub fn condition(text: &str, schema: &Schema) -> Outcome<Filter> {
    let filter = bind_filter(Written::Text(text), schema, None)?;
    require_condition(&filter).map_err(|error| Failure::Usage(error.to_string()))?;
    Ok(filter)
}
