//! A sparse Cholesky factor in dense panels, left-looking (Ng and Peyton 1993), on all threads.
//!
//! It is written here for three things that the crates lack: the same bits on every processor and for
//! any number of threads, pivots that can be held after the fact, and entries of the inverse.
//!
//! The diagonal is stored inverted. A variable whose entry there is 0 is held: solutions are 0 in it.

mod analysis;
mod inverse;
mod panel;

pub(super) use analysis::{Analysis, Panel};

use super::vector::{add_scaled, dot};
use crate::simd::vectorized;
use crate::threads;
use panel::{Columns, SLACK};
use pulp::{Simd, WithSimd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

/// Writes the matrix's entries into a zeroed panel. The slice has each row's place in the panel.
pub(super) type Fill<'a> = &'a (dyn Fn(&Panel, &[u32], &mut [f64]) + Sync);

pub(super) struct Supernodal {
    pub(super) analysis: Analysis,
    /// Where each panel begins among the values.
    starts: Vec<usize>,
    values: Vec<f64>,
    scratch: Vec<Scratch>,
}

#[derive(Default)]
struct Scratch {
    /// For each row of the panel in hand, its place there.
    place_of: Vec<u32>,
    places: Vec<u32>,
}

/// The work on one panel.
struct Job<'a, 'v> {
    analysis: &'a Analysis,
    done: &'a [OnceLock<&'v [f64]>],
    number: usize,
    values: &'a mut [f64],
    scratch: &'a mut Scratch,
}

/// A panel that another thread is finishing.
fn wait_for<'v>(panel: &OnceLock<&'v [f64]>) -> &'v [f64] {
    // It is mostly about to be done, and falling asleep on it would take longer.
    const SPINS: usize = 2000;
    (0..SPINS).take_while(|_| panel.get().is_none()).for_each(|_| std::hint::spin_loop());
    panel.wait()
}

impl WithSimd for Job<'_, '_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { analysis, done, number, values, scratch: Scratch { place_of, places } } = self;
        let Panel { columns, height, .. } = &analysis.panels[number];
        for update in &analysis.updates[number] {
            let (source, rows) = (&analysis.panels[update.source], &update.rows);
            let below = &analysis.below.of(update.source)[rows.start..];
            places.clear();
            places.extend(below.iter().map(|&row| place_of[row as usize]));
            let width = source.columns.len();
            let source =
                Columns { values: wait_for(&done[update.source]), height: source.height, width };
            panel::subtract(
                simd,
                (source, width + rows.start),
                (places, rows.len()),
                (values, *height),
            );
        }
        places.clear();
        places.extend(0..*height as u32);
        panel::factor(simd, values, columns.len(), places)
    }
}

impl Supernodal {
    pub(super) fn new(analysis: Analysis) -> Self {
        let mut starts = vec![0];
        for panel in &analysis.panels {
            starts.push(starts[starts.len() - 1] + panel.columns.len() * panel.height + SLACK);
        }
        Self { values: vec![0.0; starts[starts.len() - 1]], analysis, starts, scratch: Vec::new() }
    }

    /// Returns whether the matrix is positive definite. An infinite diagonal entry holds its variable.
    pub(super) fn factor(&mut self, fill: Fill) -> bool {
        let Self { analysis, starts, values, scratch } = self;
        let mut rest = &mut values[..];
        let mut panels: Vec<_> =
            starts.windows(2).map(|range| rest.split_off_mut(..range[1] - range[0])).collect();
        let take = |&number: &u32| Some((number as usize, panels[number as usize].take()?));
        let queue: Vec<_> = analysis.tasks.items().iter().filter_map(take).collect();
        let done = vec![OnceLock::new(); queue.len()];
        // Tasks are taken strictly in order, so whatever a thread waits for is under way.
        let queue = Mutex::new((0..analysis.tasks.len(), queue.into_iter()));
        let next = || {
            let (tasks, panels) = &mut *queue.lock().unwrap_or_else(PoisonError::into_inner);
            Some(panels.take(analysis.tasks.of(tasks.next()?).len()).collect::<Vec<_>>())
        };
        let is_definite = AtomicBool::new(true);
        threads::for_each(0..analysis.tasks.len(), scratch, |_, scratch| {
            scratch.place_of.resize(analysis.panel_of.len(), 0);
            for (number, values) in next().into_iter().flatten() {
                if is_definite.load(Ordering::Relaxed) {
                    analysis.rows(number).zip(0..).for_each(|(row, k)| scratch.place_of[row] = k);
                    values.fill(0.0);
                    fill(&analysis.panels[number], &scratch.place_of, values);
                    if !vectorized(Job { analysis, done: &done, number, values, scratch }) {
                        is_definite.store(false, Ordering::Relaxed);
                    }
                }
                done[number].get_or_init(|| &*values);
            }
        });
        is_definite.into_inner()
    }

    /// A panel's columns, each from its diagonal down.
    #[inline]
    fn columns(&self, number: usize) -> impl DoubleEndedIterator<Item = (usize, &[f64])> {
        let Panel { columns, height, .. } = &self.analysis.panels[number];
        let values = &self.values[self.starts[number]..][..columns.len() * height];
        values.chunks_exact(*height).enumerate().map(|(k, column)| (k, &column[k..]))
    }

    /// The inverse of the factor's diagonal entry in a column.
    pub(super) fn inverse_pivot(&mut self, column: usize) -> &mut f64 {
        let number = self.analysis.panel_of[column] as usize;
        let Panel { columns, height, .. } = &self.analysis.panels[number];
        &mut self.values[self.starts[number] + (column - columns.start) * (height + 1)]
    }

    /// Replaces `x` by `L⁻¹ x`.
    pub(super) fn solve_lower(&self, x: &mut [f64]) {
        let mut own = Vec::new();
        for number in 0..self.analysis.panels.len() {
            self.analysis.gather(number, x, &mut own);
            for (k, column) in self.columns(number) {
                own[k] *= column[0];
                let solved = own[k];
                add_scaled(&mut own[k + 1..], -solved, &column[1..]);
            }
            self.analysis.rows(number).zip(&own).for_each(|(row, &value)| x[row] = value);
        }
    }

    /// Replaces `x` by `L⁻ᵀ x`.
    pub(super) fn solve_upper(&self, x: &mut [f64]) {
        let mut own = Vec::new();
        for (number, panel) in self.analysis.panels.iter().enumerate().rev() {
            self.analysis.gather(number, x, &mut own);
            for (k, column) in self.columns(number).rev() {
                own[k] = (own[k] - dot(&column[1..], &own[k + 1..])) * column[0];
                x[panel.columns.start + k] = own[k];
            }
        }
    }
}

impl Analysis {
    /// A panel's rows.
    #[inline]
    fn rows(&self, number: usize) -> impl Iterator<Item = usize> {
        let below = self.below.of(number).iter().map(|&row| row as usize);
        self.panels[number].columns.clone().chain(below)
    }

    /// Fills `own` with the entries of `x` in a panel's rows.
    #[inline]
    fn gather(&self, number: usize, x: &[f64], own: &mut Vec<f64>) {
        own.clear();
        own.extend(self.rows(number).map(|row| x[row]));
    }
}
