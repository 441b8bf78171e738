//! Householder reflections (Golub and Van Loan 2013, section 5.1), singly and in panels.

use crate::linalg::vector::{add_scaled, dot, looped};
use crate::simd::BLOCK;
use std::ops::Range;

/// How many rows or columns are worked on together, so that each trip to memory serves them all.
pub(crate) const PANEL: usize = 16;

/// A reflection of vectors that are split into a head and a tail.
#[derive(Clone, Copy)]
pub(super) struct Reflection<'a> {
    head: f64,
    tail: &'a [f64],
    factor: f64,
}

impl<'a> Reflection<'a> {
    /// The reflection that moves the whole length of a vector into its head, unless it is there already.
    pub fn onto_head(head: &mut f64, tail: &'a mut [f64]) -> Option<Self> {
        let (mut unit, mut first, mut tail_squared) = (1.0, *head, dot(tail, tail));
        if !(1e-200..1e200).contains(&(first * first + tail_squared)) || tail_squared == 0.0 {
            if tail.iter().all(|&entry| entry == 0.0) {
                return None;
            }
            unit = tail.iter().fold(first.abs(), |largest, entry| largest.max(entry.abs()));
            tail.iter_mut().for_each(|entry| *entry /= unit);
            (first, tail_squared) = (first / unit, dot(tail, tail));
        }
        let length = (first * first + tail_squared).sqrt().copysign(first);
        *head = -length * unit;
        Some(Self { head: first + length, tail, factor: 1.0 / (length * (first + length)) })
    }

    pub fn apply(&self, head: &mut f64, tail: &mut [f64]) {
        let amount = (self.head * *head + dot(self.tail, tail)) * self.factor;
        if amount != 0.0 {
            *head -= amount * self.head;
            add_scaled(tail, -amount, self.tail);
        }
    }
}

/// Reflections in turn, each with a head of its own. They pass over the rows where all their tails
/// are 0, and over the columns that they would not change: in a sparse Jacobian, most.
pub(super) struct Panel<'a> {
    reflections: [Option<Reflection<'a>>; PANEL],
    rows: Range<usize>,
    /// Whether some tail has an entry, for each of `rows`.
    is_reached: Vec<bool>,
}

impl<'a> Panel<'a> {
    pub fn new(reflections: [Option<Reflection<'a>>; PANEL], height: usize) -> Self {
        let mut is_reached = vec![false; height];
        for Reflection { tail, .. } in reflections.iter().flatten() {
            is_reached.iter_mut().zip(*tail).for_each(|(reached, &entry)| *reached |= entry != 0.0);
        }
        let first = is_reached.iter().position(|&reached| reached).unwrap_or(0);
        let last = is_reached.iter().rposition(|&reached| reached).unwrap_or(0);
        // Only whole blocks are dropped, so that each sum keeps its order and its bits.
        let rows = first - first % BLOCK..(last + 1).next_multiple_of(BLOCK).min(height);
        let cut = |whole: Reflection<'a>| Reflection { tail: &whole.tail[rows.clone()], ..whole };
        let reflections = reflections.map(|reflection| reflection.map(cut));
        Self { reflections, is_reached: is_reached[rows.clone()].to_vec(), rows }
    }

    /// The most multiplications that a column takes.
    pub fn work(&self) -> usize {
        2 * PANEL * self.rows.len()
    }

    pub fn apply(&self, heads: &mut [f64], tail: &mut [f64]) {
        let tail = &mut tail[self.rows.clone()];
        if heads.iter().any(|&head| head != 0.0) || self.meets(tail) {
            for (reflection, head) in self.reflections.iter().zip(heads) {
                reflection.inspect(|reflection| reflection.apply(head, tail));
            }
        }
    }

    fn meets(&self, tail: &[f64]) -> bool {
        let pairs = self.is_reached.iter().zip(tail);
        looped(
            tail.len(),
            #[inline(always)]
            move |_| {
                pairs.fold(false, |meets, (&reached, &entry)| meets | (reached & (entry != 0.0)))
            },
        )
    }
}
