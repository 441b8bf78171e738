//! Substitution through the factors, front by front.

use super::Indefinite;
use crate::linalg::vector::{add_scaled, dot};

/// From this size on, a front's unknowns are gathered so that its columns run in vector
/// instructions. In a smaller one, those would wait for the stores of the column before.
const WIDE: usize = 24;

impl Indefinite {
    /// Replaces `x` by the factored matrix's inverse times it. A zero pivot's unknown is 0.
    pub(crate) fn solve(&mut self, x: &mut [f64]) {
        let [mut ordered, mut local] = std::mem::take(&mut self.work);
        let order = || self.tree.order.iter().map(|&row| row as usize).zip(&self.scales);
        ordered.clear();
        ordered.extend(order().map(|(row, scale)| x[row] * scale));
        self.forward(&mut ordered, &mut local);
        self.backward(&mut ordered, &mut local);
        order().zip(&ordered).for_each(|((row, scale), value)| x[row] = value * scale);
        self.work = [ordered, local];
    }

    /// Applies the inverses of L and D.
    fn forward(&self, x: &mut [f64], local: &mut Vec<f64>) {
        let (mut all_rows, mut lower) = (&self.rows[..], &self.lower[..]);
        let mut inverses = self.inverses.iter();
        for &(pivots, size) in &self.shapes {
            let (pivots, size) = (pivots as usize, size as usize);
            let rows = first(&mut all_rows, size);
            let mut column = |j: usize| first(&mut lower, size - j - 1);
            if size >= WIDE {
                gathered(x, rows, local, |local| {
                    for j in 0..pivots {
                        let (solved, below) = local.split_at_mut(j + 1);
                        add_scaled(below, -solved[j], column(j));
                    }
                });
            } else {
                for j in 0..pivots {
                    let (solved, below) = (x[rows[j] as usize], rows[j + 1..].iter());
                    below.zip(column(j)).for_each(|(&row, l)| x[row as usize] -= solved * l);
                }
            }
            let mut carried = 0.0;
            for (j, inverse) in inverses.by_ref().take(pivots).enumerate() {
                let own = x[rows[j] as usize];
                let mut value = inverse.diagonal * own + std::mem::take(&mut carried);
                if inverse.coupling != 0.0 {
                    value += inverse.coupling * x[rows[j + 1] as usize];
                    carried = inverse.coupling * own;
                }
                x[rows[j] as usize] = value;
            }
        }
    }

    /// Applies the inverse of Lᵀ.
    fn backward(&self, x: &mut [f64], local: &mut Vec<f64>) {
        let (mut all_rows, mut lower) = (&self.rows[..], &self.lower[..]);
        for &(pivots, size) in self.shapes.iter().rev() {
            let (pivots, size) = (pivots as usize, size as usize);
            let rows = last(&mut all_rows, size);
            let mut column = |j: usize| last(&mut lower, size - j - 1);
            if size >= WIDE {
                gathered(x, rows, local, |local| {
                    (0..pivots).rev().for_each(|j| local[j] -= dot(column(j), &local[j + 1..]));
                });
            } else {
                for j in (0..pivots).rev() {
                    // The newest unknown comes last, so that the others need not wait for it.
                    let below = rows[j + 1..].iter().zip(column(j)).rev();
                    let own = x[rows[j] as usize];
                    x[rows[j] as usize] =
                        below.fold(own, |sum, (&row, l)| sum - x[row as usize] * l);
                }
            }
        }
    }
}

/// Lets `work` change the entries of `x` at `rows`, as one slice.
fn gathered(x: &mut [f64], rows: &[u32], local: &mut Vec<f64>, work: impl FnOnce(&mut [f64])) {
    local.clear();
    local.extend(rows.iter().map(|&row| x[row as usize]));
    work(local);
    rows.iter().zip(&*local).for_each(|(&row, &value)| x[row as usize] = value);
}

/// Splits off the first `count` items.
fn first<'a, T>(items: &mut &'a [T], count: usize) -> &'a [T] {
    items.split_off(..count).unwrap_or_default()
}

fn last<'a, T>(items: &mut &'a [T], count: usize) -> &'a [T] {
    items.split_off(items.len() - count..).unwrap_or_default()
}
