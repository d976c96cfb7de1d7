//! An index file or a collection as an input: the batches of its export.

use std::io::Read;
use std::path::Path;

use khi::Index;
use khi::internals::Listing;

use super::part::{Part, batches_of};
use crate::Result;
use crate::export::Export;

/// How an index file starts, and a collection's manifest too.
pub(super) const SIGNATURE: [u8; 3] = *b"\x89KH";

pub(crate) fn is_collection(folder: &Path) -> bool {
    let (manifest, mut start) = (folder.join("manifest"), [0; SIGNATURE.len()]);
    manifest.is_file()
        && std::fs::File::open(&manifest).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == SIGNATURE
}

pub(super) fn open(path: &Path) -> Result<Part> {
    let index = Index::open(path)?;
    let (export, original) = (Export::new(&index, index.rows(), khi::TimeUnit::Second), index.clone());
    let mut part = Part::of_arrow(&export.schema.clone(), Some(index.len()), move |fields, _| {
        let (index, export, fields) = (index.clone(), export.clone(), fields.to_vec());
        let mut listing = Listing::new(&index, &index.filter("true")?)?;
        Ok(batches_of(move || {
            let batch = export.next_batch(&mut std::iter::from_fn(|| listing.next(&index)))?;
            Ok(batch.map(|batch| batch.project(&fields)).transpose()?.map(Into::into))
        }))
    });
    if let Some(recipe) = &mut part.recipe {
        recipe.index = Some(original);
    }
    Ok(part)
}
