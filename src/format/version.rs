//! Which version of the format it takes to hold a file. A writer uses the lowest, so that older releases read
//! what they can, and a reader refuses a file that holds more than its version has.

use super::metadata::extensions;
use super::{Kind, Metadata, Quantizer};
use crate::{Error, Metric, Result};

/// Names something in a file that version 1 does not have. A manifest has metadata, but no quantizer.
fn novelty(metadata: &Metadata, quantizer: Option<Quantizer>) -> Option<String> {
    let is_centred = quantizer.is_some_and(|quantizer| quantizer.centre.iter().any(|&value| value != 0.0));
    if is_centred && metadata.schema.metric() == Metric::Dot {
        return Some("a centre under the metric dot".into());
    }
    if !extensions::encode(metadata).is_empty() {
        return Some("extensions of its metadata".into());
    }
    let (last_section, _) = metadata.sections().pop()?;
    (last_section.kind > Kind::Vectors).then(|| format!("the section {last_section}"))
}

pub(crate) fn lowest(metadata: &Metadata, quantizer: Option<Quantizer>) -> u32 {
    if novelty(metadata, quantizer).is_some() { 2 } else { 1 }
}

/// Fails if `version`, which a file states, is too low for what the file holds.
pub(super) fn check(version: u32, metadata: &Metadata, quantizer: Option<Quantizer>) -> Result<()> {
    match novelty(metadata, quantizer) {
        Some(novelty) if version == 1 => {
            Err(Error::corrupt(format!("it has version 1, but holds {novelty}, which takes version 2")))
        }
        _ => Ok(()),
    }
}
