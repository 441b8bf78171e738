//! A square matrix by rows, and the graph that decides its factors' size.

use crate::linalg::lists::Lists;
use crate::linalg::ordering::{minimum_degree, places_in};
use std::borrow::Cow;

/// The fewest entries in a piece of a long row. Each piece costs a further unknown.
const SHORTEST_PIECE: usize = 8;

pub(super) struct Rows<'a> {
    entries: Cow<'a, [(u32, u32, f64)]>,
    /// For each row, the numbers of its entries.
    numbers: Lists,
}

impl<'a> Rows<'a> {
    /// `None` if a row is empty.
    pub(super) fn new(
        order: usize,
        entries: impl Into<Cow<'a, [(u32, u32, f64)]>>,
    ) -> Option<Self> {
        let entries = entries.into();
        let numbers = Lists::from_pairs(order, entries.iter().map(|entry| entry.0).zip(0..));
        (0..order).all(|row| !numbers.of(row).is_empty()).then_some(Self { entries, numbers })
    }

    pub(super) fn order(&self) -> usize {
        self.numbers.len()
    }

    /// A row's columns and values.
    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let entries = self.numbers.of(row).iter().map(|&number| self.entries[number as usize]);
        entries.map(|(_, column, value)| (column as usize, value))
    }

    /// The farthest that a row's last column is from its first.
    pub(super) fn widest_span(&self) -> usize {
        let span = |row: usize| {
            let ends = |(low, high): (usize, usize), (j, _)| (low.min(j), high.max(j));
            let (low, high) = self.row(row).fold((usize::MAX, 0), ends);
            high - low
        };
        (0..self.order()).map(span).max().unwrap_or(0)
    }

    /// The pattern of AᵀA: for each column, the others that share a row with it.
    pub(super) fn column_graph(&self) -> Lists {
        self.graph_of(0..self.order())
    }

    fn graph_of(&self, rows: impl Iterator<Item = usize>) -> Lists {
        let mut patterns = Lists::new();
        for row in rows {
            let columns = || self.row(row).map(|(column, _)| column as u32);
            // Equations come in blocks over the same unknowns, and one row tells all of a block.
            let last = patterns.len().checked_sub(1).map(|last| patterns.of(last));
            if last.is_none_or(|last| !columns().eq(last.iter().copied())) {
                patterns.push(columns());
            }
        }
        let (holding, mut graph) = (patterns.transposed(self.order()), Lists::new());
        let mut met = vec![u32::MAX; self.order()];
        for column in 0..self.order() as u32 {
            met[column as usize] = column;
            let rows = holding.of(column as usize).iter();
            let others = rows.flat_map(|&row| patterns.of(row as usize)).copied();
            graph.push(
                others.filter(|&j| std::mem::replace(&mut met[j as usize], column) != column),
            );
        }
        // It is symmetric, so this only sorts each list.
        graph.transposed(self.order())
    }

    /// A row whose own block of AᵀA outweighs all of A would fill every front. It is cut into pieces,
    /// each of which hands its sum on to the next in a new unknown (Grcar 1990). The pieces follow the
    /// other rows' order of elimination, so that they join columns that are near one another anyway.
    pub(super) fn with_long_rows_cut(self) -> Option<Self> {
        let is_long = |row: usize| self.numbers.of(row).len().pow(2) > self.entries.len();
        let long: Vec<usize> = (0..self.order()).filter(|&row| is_long(row)).collect();
        if long.is_empty() {
            return Some(self);
        }
        let graph = self.graph_of((0..self.order()).filter(|&row| !is_long(row)));
        let places = places_in(&minimum_degree(&graph)?);
        let mut entries = self.entries.to_vec();
        entries.retain(|entry| !is_long(entry.0 as usize));
        let mut order = self.order() as u32;
        for &row in &long {
            let mut own: Vec<_> = self.row(row).collect();
            own.sort_by_key(|&(column, _)| places[column]);
            let mut current = row as u32;
            for (k, piece) in own.chunks(long.len().max(SHORTEST_PIECE)).enumerate() {
                if k > 0 {
                    entries.extend([(current, order, 1.0), (order, order, -1.0)]);
                    (current, order) = (order, order + 1);
                }
                entries
                    .extend(piece.iter().map(|&(column, value)| (current, column as u32, value)));
            }
        }
        Self::new(order as usize, entries)
    }
}
