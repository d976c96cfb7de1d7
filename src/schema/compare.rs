//! Telling a user how two schemas differ.

use super::{Error, Result, Schema};

impl Schema {
    /// Refuses a batch whose schema is not this one, the collection's, and names the first difference.
    pub(crate) fn require_same(&self, given: &Self) -> Result<()> {
        let traits = |schema: &Schema| {
            let name = |at: usize| &schema.columns()[at].name;
            let names: Vec<_> = (0..schema.columns().len()).map(name).collect();
            let split: Vec<_> = schema.split_columns().into_iter().map(name).collect();
            let mut traits = vec![
                format!("{} dimensions", schema.dimensions()),
                format!("the metric {}", schema.metric()),
                format!("the columns {names:?}"),
            ];
            traits.extend(
                schema.columns().iter().map(|column| format!("{:?} as {}", column.name, column.kind)),
            );
            traits.push(
                schema.id_column().map_or("no id column".into(), |at| format!("its ids in {:?}", name(at))),
            );
            traits.push(format!("the split columns {split:?}"));
            traits
        };
        match traits(self).into_iter().zip(traits(given)).find(|(stored, given)| stored != given) {
            Some((stored, given)) => {
                Err(Error::invalid(format!("the collection has {stored}, but the batch has {given}")))
            }
            None => Ok(()),
        }
    }
}
