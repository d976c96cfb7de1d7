//! The options of a timed search.

use serde::Deserialize;

/// What is left out takes khi's default.
#[derive(Deserialize)]
pub struct Effort {
    pub k: usize,
    pub ef: Option<usize>,
    pub recall: Option<f64>,
    pub plan: Option<String>,
    /// A filter's text is parsed once, and that filter serves all later queries with the text.
    #[serde(default)]
    pub keeps_filters: bool,
}
