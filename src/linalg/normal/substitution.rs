//! Solves with the factor: out of the eliminated groups, through the reduced matrix, and back.

use super::groups::{LARGEST, specialised};
use super::{GONE, Normal, square};
use crate::linalg::SparseRows;
use crate::linalg::vector::dot;
use crate::threads;
use std::ops::Range;

impl Normal {
    /// Replaces `x` by the factored matrix's inverse times it.
    pub(crate) fn solve(&self, jacobian: &SparseRows, x: &mut [f64]) {
        let parameters = || self.parameters.iter().map(|&j| j as usize);
        let mut kept: Vec<f64> = parameters().map(|j| x[j]).collect();
        let groups = self.layout.split.eliminated.len();
        let count = jacobian.part_count(kept.len()).min(groups);
        let part = |part: usize| groups * part / count..groups * (part + 1) / count;
        if count > 0 {
            threads::add_parts(count, &mut kept, &mut Vec::new(), |k, kept, (): &mut ()| {
                part(k).for_each(|number| self.eliminate(jacobian, number, x, kept));
            });
        }
        self.factor.solve_lower(&mut kept);
        self.factor.solve_upper(&mut kept);

        let (mut rest, mut end) = (&mut *x, 0);
        let take = |numbers: Range<usize>| {
            let first = std::mem::replace(&mut end, self.columns(numbers.end - 1).end);
            Some((numbers, first, rest.split_off_mut(..end - first)?))
        };
        let work: Vec<_> = (0..count).map(part).filter_map(take).collect();
        threads::for_each(work.into_iter(), &mut Vec::new(), |(numbers, first, x), (): &mut ()| {
            for number in numbers {
                let Range { start, end } = self.columns(number);
                self.recover(jacobian, number, &kept, &mut x[start - first..end - first]);
            }
        });
        parameters().zip(&kept).for_each(|(j, &entry)| x[j] = entry);
    }

    /// An eliminated group's columns.
    #[inline(always)]
    fn columns(&self, number: usize) -> Range<usize> {
        self.layout.split.groups.columns(self.layout.split.eliminated[number])
    }

    /// Takes an eliminated group's share out of the right side of the reduced equations.
    fn eliminate(&self, jacobian: &SparseRows, number: usize, x: &[f64], kept: &mut [f64]) {
        let (columns, mut own) = (self.columns(number), [0.0; LARGEST]);
        specialised!(columns.len(), |size| {
            let own = &mut own[..size];
            own.copy_from_slice(&x[columns.start..][..size]);
            square::solve(&self.squares[self.layout.squares[number]..], own);
            self.each_coupling(
                jacobian,
                number,
                #[inline(always)]
                |eliminated, entries, places| {
                    let along = dot(&eliminated[..size], own);
                    kept[places]
                        .iter_mut()
                        .zip(entries)
                        .for_each(|(sum, entry)| *sum -= along * entry);
                },
            );
        });
    }

    /// Replaces an eliminated group's right side by its solution, given the `kept` one.
    fn recover(&self, jacobian: &SparseRows, number: usize, kept: &[f64], own: &mut [f64]) {
        specialised!(own.len(), |size| {
            let own = &mut own[..size];
            self.each_coupling(
                jacobian,
                number,
                #[inline(always)]
                |eliminated, entries, places| {
                    let along = dot(entries, &kept[places]);
                    own.iter_mut().zip(&eliminated[..size]).for_each(|(sum, e)| *sum -= along * e);
                },
            );
            square::solve(&self.squares[self.layout.squares[number]..], own);
        });
    }

    /// Calls `visit` for each row of an eliminated group and each kept group in it: with the row from
    /// the former on, its entries for the latter, and their columns in the reduced matrix.
    #[inline(always)]
    pub(super) fn each_coupling(
        &self,
        jacobian: &SparseRows,
        number: usize,
        mut visit: impl FnMut(&[f64], &[f64], Range<usize>),
    ) {
        let (split, first) = (&self.layout.split, self.columns(number).start);
        split.fetch(jacobian, number);
        for &block in split.blocks.of(number) {
            let block = self.pattern.block(block as usize);
            let own = block.place_of(first);
            for (group, at) in split.groups.among(block.columns) {
                let place = self.layout.places[group as usize];
                if place == GONE {
                    continue;
                }
                let places = self.factor.analysis.columns(place as usize);
                for row in 0..block.rows.len() {
                    let row = &jacobian.values[block.values.start + row * block.columns.len()..];
                    visit(&row[own..], &row[at..][..places.len()], places.clone());
                }
            }
        }
    }
}
