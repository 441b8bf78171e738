//! The inverse's entries where the factor has entries (Takahashi, Fagan and Chen 1973).

use super::{Panel, Supernodal};
use crate::linalg::vector::{add_scaled, dot};

/// It is stored as the factor is.
pub(in crate::linalg) struct Inverse<'a> {
    factor: &'a Supernodal,
    values: Vec<f64>,
}

impl Supernodal {
    pub(in crate::linalg) fn inverse(&self) -> Inverse<'_> {
        let mut inverse = Inverse { factor: self, values: vec![0.0; self.values.len()] };
        let mut front = Vec::new();
        for number in (0..self.analysis.panels.len()).rev() {
            let Panel { columns, height, .. } = &self.analysis.panels[number];
            // The lower triangle of the inverse in the panel's rows, column after column.
            front.clear();
            front.resize(height * height, 0.0);
            let below = self.analysis.below.of(number);
            for (k, column) in front.chunks_exact_mut(*height).skip(columns.len()).enumerate() {
                inverse.read_column(&below[k..], &mut column[columns.len() + k..]);
            }
            for (k, column) in self.columns(number).rev() {
                let (own, later) = front[k * height..].split_at_mut(*height);
                let (own, scale) = (&mut own[k..], -column[0]);
                for (j, known) in (1..).zip(later.chunks_exact(*height)) {
                    own[j] += scale * dot(&known[k + j..], &column[j..]);
                    add_scaled(&mut own[j + 1..], scale * column[j], &known[k + j + 1..]);
                }
                own[0] = scale * (scale + dot(&own[1..], &column[1..]));
            }
            let stored = columns.len() * height;
            inverse.values[self.starts[number]..][..stored].copy_from_slice(&front[..stored]);
        }
        inverse
    }
}

impl Inverse<'_> {
    /// Fills `entries` with those in the ascending `rows` and the column `rows[0]`, all of which
    /// the factor must have.
    pub(in crate::linalg) fn read_column(&self, rows: &[u32], entries: &mut [f64]) {
        let (analysis, column) = (&self.factor.analysis, rows[0] as usize);
        let number = analysis.panel_of[column] as usize;
        let Panel { columns, height, .. } = &analysis.panels[number];
        let stored = &self.values[self.factor.starts[number] + (column - columns.start) * height..];
        let (below, mut at) = (analysis.below.of(number), 0);
        for (entry, &row) in entries.iter_mut().zip(rows) {
            if (row as usize) < columns.end {
                *entry = stored[row as usize - columns.start];
                continue;
            }
            if below[at] != row {
                at += below[at..].partition_point(|&other| other < row);
            }
            *entry = stored[columns.len() + at];
            at += 1;
        }
    }
}
