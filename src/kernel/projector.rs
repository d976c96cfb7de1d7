//! A vector's components along some axes, which are stored as codes.

use super::{Estimate, FIRST_NUMBERS, Kernel, Probe};
use crate::format::{Codes, Line};

#[derive(Default)]
pub(crate) struct Projector {
    probe: Probe,
    products: Vec<Estimate>,
    along: Vec<f32>,
}

impl Projector {
    pub fn project_code(&mut self, code: &[Line], axes: Codes, count: usize) -> &[f32] {
        Kernel::get().probe_code(&mut self.probe, code);
        self.project(axes, count)
    }

    pub fn project_vector(&mut self, rotated: &[f32], axes: Codes, count: usize) -> &[f32] {
        Kernel::get().probe_vector(&mut self.probe, rotated);
        self.project(axes, count)
    }

    fn project(&mut self, axes: Codes, count: usize) -> &[f32] {
        self.probe.ignore_lengths();
        Kernel::get().estimate(&self.probe, axes, &FIRST_NUMBERS[..count], &[], &mut self.products);
        self.along.clear();
        self.along.extend(self.products.iter().map(|product| -0.5 * product.distance));
        &self.along
    }
}
