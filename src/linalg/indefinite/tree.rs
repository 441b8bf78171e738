//! The analysis of a pattern: an order of elimination, and its tree of dense fronts.

use crate::linalg::Pattern;
use crate::linalg::lists::Lists;
use crate::linalg::ordering::{minimum_degree, places_in};
use std::ops::Range;

const NONE: u32 = u32::MAX;
/// A front joins its parent if the two then store at most this many zeros, or this share of their
/// entries: a front's overhead is worth about that much arithmetic.
const FEW_ZEROS: usize = 24;
const SHARE_OF_ZEROS: f64 = 0.1;

/// A dense block of the elimination. Its rows are its pivots and then the rest, in ascending order.
pub(super) struct Node {
    pub(super) pivots: Range<u32>,
    /// Its stretch of `Tree::rest`.
    pub(super) rest: Range<usize>,
    /// Its stretch of `Tree::entries`.
    pub(super) entries: Range<usize>,
    pub(super) children: usize,
}

/// An entry of the matrix, and its place in a front.
pub(super) struct Entry {
    pub(super) source: u32,
    pub(super) row: u32,
    pub(super) column: u32,
}

#[derive(Default)]
pub(super) struct Tree {
    /// The matrix's row for each place in the order of elimination.
    pub(super) order: Vec<u32>,
    /// Each front comes right after its descendants.
    pub(super) nodes: Vec<Node>,
    pub(super) rest: Vec<u32>,
    pub(super) entries: Vec<Entry>,
}

impl Tree {
    /// `None` if the factor would have over `most_entries`.
    pub(super) fn of(pattern: &Pattern, most_entries: usize) -> Option<Self> {
        let n = pattern.order();
        let by_degree = minimum_degree(&pattern.graph())?;
        let places = places_in(&by_degree);
        let (parents, heights) = elimination_tree(pattern, &places, most_entries)?;
        let tops = amalgamate(&parents, heights);
        let members = Lists::from_pairs(n, tops.iter().copied().zip(0u32..));
        let parent_of =
            |top: u32| tops.get(parents[top as usize] as usize).map_or(n as u32, |&p| p);
        let fronts = (0..n as u32).filter(|&k| tops[k as usize] == k);
        let children = Lists::from_pairs(n + 1, fronts.map(|top| (parent_of(top), top)));

        // Parents before children, which reversed is the order wanted.
        let (mut pending, mut visited) = (children.of(n).to_vec(), Vec::new());
        while let Some(top) = pending.pop() {
            visited.push(top as usize);
            pending.extend(children.of(top as usize));
        }
        let mut tree = Self::default();
        for &top in visited.iter().rev() {
            let first = tree.order.len() as u32;
            tree.order.extend(members.of(top).iter().map(|&k| by_degree[k as usize]));
            let (pivots, children) = (first..tree.order.len() as u32, children.of(top).len());
            tree.nodes.push(Node { pivots, rest: 0..0, entries: 0..0, children });
        }
        tree.find_rows(pattern);
        Some(tree)
    }

    /// Finds each front's other rows, and the place of each entry of the matrix.
    fn find_rows(&mut self, pattern: &Pattern) {
        let n = self.order.len();
        let mut places = vec![0; n];
        self.order.iter().zip(0..).for_each(|(&row, place)| places[row as usize] = place);
        let moved: Vec<_> = placed(pattern, &places).collect();
        let columns = Lists::from_pairs(n, moved.iter().map(|&(_, column)| column).zip(0..));
        let entry = |&source: &u32| {
            let (row, column) = moved[source as usize];
            Entry { source, row, column }
        };
        self.entries = columns.items().iter().map(entry).collect();
        let (mut seen, mut waiting, mut rest) = (vec![NONE; n], Vec::new(), Vec::new());
        for (node, number) in self.nodes.iter_mut().zip(0..) {
            let Range { start, end } = node.pivots;
            node.entries = columns.start(start as usize)..columns.start(end as usize);
            let own = &mut self.entries[node.entries.clone()];
            let children = waiting.drain(waiting.len() - node.children..);
            let inherited = children.flat_map(|range: Range<usize>| &self.rest[range]).copied();
            rest.clear();
            rest.extend(own.iter().map(|entry| entry.row).chain(inherited).filter(|&row| {
                row >= end && std::mem::replace(&mut seen[row as usize], number) != number
            }));
            rest.sort_unstable();
            rest.iter().zip(end - start..).for_each(|(&row, at)| places[row as usize] = at);
            for Entry { row, column, .. } in own {
                *row = if *row < end { *row - start } else { places[*row as usize] };
                *column -= start;
            }
            node.rest = self.rest.len()..self.rest.len() + rest.len();
            self.rest.extend(&rest);
            waiting.push(node.rest.clone());
        }
    }
}

/// Each entry's row and column in the lower triangle, once the rows have moved to `places`.
fn placed(pattern: &Pattern, places: &[u32]) -> impl Iterator<Item = (u32, u32)> + Clone {
    let rows = (0..pattern.order()).flat_map(|i| pattern.row(i).map(move |at| (i, at)));
    rows.map(|(i, at)| (places[i], places[pattern.columns[at] as usize]))
        .map(|(i, j)| (i.max(j), i.min(j)))
}

/// Each column's parent, and its number of entries in the factor (Liu 1990).
fn elimination_tree(
    pattern: &Pattern,
    places: &[u32],
    mut most_entries: usize,
) -> Option<(Vec<u32>, Vec<usize>)> {
    let n = places.len();
    let rows = Lists::from_pairs(n, placed(pattern, places));
    let (mut parents, mut heights, mut seen) = (vec![NONE; n], vec![1; n], vec![NONE; n]);
    for row in 0..n as u32 {
        seen[row as usize] = row;
        for &first in rows.of(row as usize) {
            let mut column = first as usize;
            while std::mem::replace(&mut seen[column], row) != row {
                heights[column] += 1;
                most_entries = most_entries.checked_sub(1)?;
                parents[column] = parents[column].min(row);
                column = parents[column] as usize;
            }
        }
    }
    Some((parents, heights))
}

/// For each column, the last column of its front.
fn amalgamate(parents: &[u32], mut heights: Vec<usize>) -> Vec<u32> {
    let n = parents.len();
    let (mut widths, mut zeros) = (vec![1; n], vec![0; n]);
    let mut tops: Vec<u32> = (0..n as u32).collect();
    for (child, &parent) in parents.iter().enumerate().filter(|(_, parent)| **parent != NONE) {
        let parent = parent as usize;
        let (width, height) = (widths[child] + widths[parent], widths[child] + heights[parent]);
        let wasted = zeros[child] + zeros[parent] + widths[child] * (height - heights[child]);
        let stored = width * height - width * (width - 1) / 2;
        if wasted <= FEW_ZEROS || wasted as f64 <= SHARE_OF_ZEROS * stored as f64 {
            (widths[parent], heights[parent], zeros[parent]) = (width, height, wasted);
            tops[child] = parent as u32;
        }
    }
    (0..n).rev().for_each(|column| tops[column] = tops[tops[column] as usize]);
    tops
}
