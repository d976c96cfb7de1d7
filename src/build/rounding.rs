//! Rounding a vector to the precision in which it is stored, or refusing one that would be lost.

use half::f16;
use zerocopy::IntoBytes;

use crate::format::{OwnedQuantizer, Quantizer, Vectors, code};
use crate::kernel::Kernel;
use crate::schema::vector;
use crate::util::squared_length;
use crate::{Schema, Store};

/// Turns vectors into records. A record is the vector's stored bytes, and behind a code also the vector's length.
pub(super) struct Rounder {
    store: Store,
    /// Until there is one, no code can be made, and a vector that is to become one stays as it is.
    pub quantizer: Option<OwnedQuantizer>,
    record: Vec<u8>,
    floats: Vec<f32>,
}

pub(super) fn record_bytes(store: Store, dimensions: usize) -> usize {
    Vectors::row_bytes(store, dimensions) + if store == Store::Codes { size_of::<f32>() } else { 0 }
}

impl Rounder {
    pub fn new(store: Store, quantizer: Option<OwnedQuantizer>) -> Self {
        Self { store, quantizer, record: Vec::new(), floats: Vec::new() }
    }

    /// The record of an acceptable vector, or else why it has none.
    pub fn round<'a>(&'a mut self, schema: &Schema, vector: &'a [f32]) -> Result<&'a [u8], String> {
        let Self { record, floats, .. } = self;
        record.clear();
        match (self.store, &self.quantizer) {
            (Store::F16, _) => put_halves(vector, record)?,
            (Store::Codes, Some(quantizer)) => put_code(vector, schema, &quantizer.view(), floats, record)?,
            (Store::F32, _) | (Store::Codes, None) => return Ok(vector.as_bytes()),
        }
        Ok(record)
    }
}

fn put_halves(vector: &[f32], record: &mut Vec<u8>) -> Result<(), String> {
    let mut is_zero = true;
    for (at, &value) in vector.iter().enumerate() {
        let half = f16::from_f32(value);
        if half.is_infinite() {
            return Err(format!(
                "component {at} of the vector is {value}, and f16 holds at most ±65504; store f32 or codes instead"
            ));
        }
        is_zero &= half == f16::ZERO;
        record.extend(half.to_le_bytes());
    }
    if is_zero && vector.iter().any(|&value| value != 0.0) {
        return Err("the vector is so small that f16 rounds it to zero; store f32 or codes instead".into());
    }
    Ok(())
}

fn put_code(
    vector: &[f32],
    schema: &Schema,
    quantizer: &Quantizer,
    floats: &mut Vec<f32>,
    record: &mut Vec<u8>,
) -> Result<(), String> {
    let (kernel, length) = (Kernel::get(), squared_length(vector).sqrt() as f32);
    let stored_length = Vectors::has_lengths(Store::Codes, schema.metric()).then_some(length);
    // Distances are measured to the code's direction, and such a short vector has too few bits to point that way.
    if stored_length.is_some_and(f32::is_subnormal) {
        return Err("the vector is too short for a code to keep its direction; store f32 instead".into());
    }
    kernel.rotate(quantizer, vector, vector::factor(schema.metric(), vector), floats);
    // A shorter one has no component that was clamped.
    if squared_length(floats).sqrt() > Quantizer::LARGEST / 2.0 {
        return Err("the vector is too far from the others for a code; store f32 instead".into());
    }
    record.resize(floats.len(), 0);
    code::encode(floats, record.as_chunks_mut().0);

    kernel.decode(Store::Codes, quantizer, record, stored_length, floats);
    vector::check("vector that its code stands for", floats, schema)?;
    record.extend(length.to_le_bytes());
    Ok(())
}
