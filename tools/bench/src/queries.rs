//! The queries of one filter set.

use std::ops::Range;

use anyhow::{Context, Result};
use serde::Deserialize;

use crate::source::Array;

#[derive(Deserialize)]
pub struct Description {
    /// At least as many vectors as there are boxes.
    vectors: Array,
    dimensions: usize,
    /// Per query and attribute, `[low, high]`. JSON has no infinity, so an open end is null.
    boxes: Vec<Vec<[Option<f64>; 2]>>,
    /// If given, each query's filter as text, in place of its box.
    #[serde(default)]
    filters: Vec<String>,
}

pub struct FilteredQuery {
    pub vector: Vec<f32>,
    /// Inclusive, and infinite at an open end.
    pub ranges: Vec<[f64; 2]>,
    pub text: Option<String>,
}

#[derive(Default)]
pub struct Queries(pub Vec<FilteredQuery>);

impl Queries {
    pub fn read(Description { vectors, dimensions, boxes, filters }: Description) -> Result<Self> {
        let mut values = vec![0.0; boxes.len() * dimensions];
        vectors.read(0, &mut values)?;
        let close =
            |[low, high]: [Option<f64>; 2]| [low.unwrap_or(-f64::INFINITY), high.unwrap_or(f64::INFINITY)];
        let mut texts = filters.into_iter();
        let queries = values.chunks(dimensions).zip(boxes).map(|(vector, sides)| FilteredQuery {
            vector: vector.to_vec(),
            ranges: sides.into_iter().map(close).collect(),
            text: texts.next(),
        });
        Ok(Self(queries.collect()))
    }

    pub fn get(&self, numbers: Range<usize>) -> Result<&[FilteredQuery]> {
        self.0.get(numbers.clone()).with_context(|| format!("queries {numbers:?} are not loaded"))
    }
}
