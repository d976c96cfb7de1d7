//! The rows that a change picks by a filter.

use std::sync::Arc;

use crate::filter::Predicate;
use crate::format::Segment;
use crate::matching::{Matches, Zones};
use crate::read::Source;
use crate::{Filter, Result, Schema};

pub(super) struct Selection<'a> {
    predicate: &'a Predicate,
    /// The one that the filter was made for.
    schema: Arc<Schema>,
}

impl<'a> Selection<'a> {
    /// The filter may be made for the columns as they were `before` the change, or as they are `now`.
    pub fn new(filter: &'a Filter, before: &Schema, now: &Arc<Schema>) -> Result<Self> {
        filter.require_condition()?;
        let fitting = |schema: Arc<Schema>| Ok(Self { predicate: filter.predicate_for(&schema)?, schema });
        fitting(Arc::clone(now)).or_else(|_: crate::Error| fitting(Arc::new(before.clone())))
    }

    /// The live rows that pass, in a segment that is older than the change.
    pub fn in_segment(&self, segment: &Segment) -> Result<Matches> {
        // Maps of its own, whose pages are given back before the next segment.
        let segment = Segment { schema: Arc::clone(&self.schema), ..segment.reopened(Source::map) };
        let (file, predicate, mut matches) =
            (&segment.file, self.predicate.for_segment(&segment), Matches::default());
        file.read(|| matches.fill(&Zones::new(file, &predicate, &segment.deleted)))?;
        Ok(matches)
    }
}
