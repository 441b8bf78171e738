//! Sweeps over a tape of partials, along `W` directions at once.

use super::writer::{Bend, Entry};
use std::ops::Range;

/// A tape to sweep. A sweep has a row for each variable, and then for each entry.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub(super) entries: &'a [Entry],
    pub(super) variables: usize,
    /// The tag of row 0.
    pub(super) first: u64,
}

#[inline(always)]
fn add_scaled<const W: usize>(sum: &mut [f64; W], factor: f64, row: [f64; W]) {
    for k in 0..W {
        sum[k] += factor * row[k];
    }
}

impl View<'_> {
    pub(super) fn rows(self) -> usize {
        self.variables + self.entries.len()
    }

    /// A number's row. That of a constant or a stray is past the last.
    #[inline(always)]
    pub(super) fn row(self, tag: u64) -> usize {
        usize::try_from(tag.wrapping_sub(self.first)).unwrap_or(usize::MAX)
    }

    /// Fills the rows of the entries in `part` from the tangents before them.
    #[inline(always)]
    pub(super) fn forward<const W: usize>(self, part: Range<usize>, tangents: &mut [[f64; W]]) {
        for (at, entry) in (self.variables + part.start..tangents.len()).zip(&self.entries[part]) {
            let mut sum = [0.0; W];
            for side in 0..2 {
                if let Some(&operand) = tangents.get(self.row(entry.tags[side])) {
                    add_scaled(&mut sum, entry.partials[side], operand);
                }
            }
            tangents[at] = sum;
        }
    }

    /// Carries the entries' adjoints down to the variables. Returns whether it met a stray.
    #[inline(always)]
    pub(super) fn backward<const W: usize>(self, adjoints: &mut [[f64; W]]) -> bool {
        let mut foreign = 0;
        for (at, entry) in (self.variables..adjoints.len()).zip(self.entries).rev() {
            let adjoint = adjoints[at];
            for side in 0..2 {
                match adjoints.get_mut(self.row(entry.tags[side])) {
                    Some(operand) => add_scaled(operand, entry.partials[side], adjoint),
                    None => foreign |= entry.tags[side],
                }
            }
        }
        foreign != 0
    }

    /// Fills the variables' rows of `products` with the Hessian times those of `tangents`. Each
    /// bend has been weighted by its entry's adjoint.
    #[inline(always)]
    pub(super) fn second_order<const W: usize>(
        self,
        mut bends: &[Bend],
        tangents: &mut [[f64; W]],
        products: &mut [[f64; W]],
    ) {
        // The entries whose wide rows stay in the first cache from one step to the next.
        const PART: usize = 128;
        products[..self.variables].fill([0.0; W]);
        for first in (0..self.entries.len()).step_by(PART) {
            let end = self.entries.len().min(first + PART);
            self.forward(first..end, tangents);
            products[self.variables..][first..end].as_flattened_mut().fill(0.0);
            while let [bend, later @ ..] = bends
                && bend.entry < end
            {
                self.add_bend(bend, tangents, products);
                bends = later;
            }
        }
        self.backward(products);
    }

    #[inline(always)]
    fn add_bend<const W: usize>(
        self,
        bend: &Bend,
        tangents: &[[f64; W]],
        products: &mut [[f64; W]],
    ) {
        let tags = self.entries[bend.entry].tags;
        let rows = [self.row(tags[0]), self.row(tags[1])];
        for side in 0..2 {
            let Some(product) = products.get_mut(rows[side]) else { continue };
            let mut sum = [0.0; W];
            for (other, row) in rows.into_iter().enumerate() {
                if let Some(&tangent) = tangents.get(row) {
                    add_scaled(&mut sum, bend.curvatures[side + other], tangent);
                }
            }
            add_scaled(product, 1.0, sum);
        }
    }
}

/// `count` rows in `memory`, each within one cache line. What they hold is left as it was.
pub(super) fn rows_in<const W: usize>(memory: &mut Vec<f64>, count: usize) -> &mut [[f64; W]] {
    let needed = (count + 1) * W;
    if memory.len() < needed {
        memory.reserve_exact(needed - memory.len());
        memory.resize(needed, 0.0);
    }
    let skipped = memory.as_ptr().align_offset(size_of::<[f64; W]>()) % W;
    &mut memory[skipped..].as_chunks_mut().0[..count]
}

pub(super) fn zeros_in<const W: usize>(memory: &mut Vec<f64>, count: usize) -> &mut [[f64; W]] {
    let rows = rows_in(memory, count);
    rows.as_flattened_mut().fill(0.0);
    rows
}
