//! Finds the groups of parameters, such as cameras and points, and which of them to eliminate first.

use crate::linalg::RowPattern;
use crate::linalg::lists::Lists;
use std::ops::Range;

/// The lengths that a kept group's entries are padded to. The last is the largest size of a group.
pub(super) const PADDINGS: [usize; 4] = [1, 4, 8, 12];
pub(super) const LARGEST: usize = PADDINGS[PADDINGS.len() - 1];
/// A row may be this wide in any case.
const NARROW: usize = 200;

/// Runs of columns that the same blocks of rows have.
pub(super) struct Groups {
    /// Each group's first column, and then the number of columns.
    firsts: Vec<u32>,
    of_column: Vec<u32>,
    /// A wider row would put more entries into `JᵀJ` than all of `J` has. It is left out.
    pub(super) widest: usize,
}

/// The groups, parted into those that share no row and the rest.
pub(super) struct Split {
    pub(super) groups: Groups,
    pub(super) eliminated: Vec<u32>,
    pub(super) kept: Vec<u32>,
    /// The blocks of each eliminated group, and then the blocks that have none.
    pub(super) blocks: Lists,
    pub(super) padding: usize,
}

impl Groups {
    /// The groups that end where `ends` says, and are no larger than `largest` says for their column.
    fn new(ends: &[bool], widest: usize, largest: impl Fn(usize) -> usize) -> Self {
        let (mut firsts, mut of_column) = (vec![0], Vec::with_capacity(ends.len()));
        for (column, &ends_here) in ends.iter().enumerate() {
            of_column.push(firsts.len() as u32 - 1);
            if ends_here || column + 1 - firsts[firsts.len() - 1] as usize == largest(column) {
                firsts.push(column as u32 + 1);
            }
        }
        Self { firsts, of_column, widest }
    }

    pub(super) fn count(&self) -> usize {
        self.firsts.len() - 1
    }

    #[inline(always)]
    pub(super) fn columns(&self, group: u32) -> Range<usize> {
        self.firsts[group as usize] as usize..self.firsts[group as usize + 1] as usize
    }

    /// The groups in a block's `columns`, each with its place there.
    #[inline(always)]
    pub(super) fn among<'a>(
        &'a self,
        columns: &'a [u32],
    ) -> impl Iterator<Item = (u32, usize)> + Clone {
        let mut next = if columns.len() > self.widest { columns.len() } else { 0 };
        std::iter::from_fn(move || {
            let (at, group) = (next, self.of_column[*columns.get(next)? as usize]);
            next += self.columns(group).len();
            Some((group, at))
        })
    }

    /// Groups of which no two share a row, those in the fewest blocks first. There are none unless
    /// they have most of the columns: a minimum degree order does better with the rest.
    fn independent(&self, pattern: &RowPattern) -> Vec<bool> {
        let mut members = Lists::new();
        pattern.blocks().for_each(|block| members.push(self.among(block.columns).map(|(g, _)| g)));
        let blocks = members.transposed(self.count());
        let mut by_degree: Vec<usize> = (0..self.count()).collect();
        by_degree.sort_by_key(|&group| blocks.of(group).len());
        let (mut chosen, mut is_taken) = (vec![false; self.count()], vec![false; members.len()]);
        let mut columns = 0;
        for group in by_degree {
            chosen[group] = blocks.of(group).iter().all(|&block| !is_taken[block as usize]);
            if chosen[group] {
                blocks.of(group).iter().for_each(|&block| is_taken[block as usize] = true);
                columns += self.columns(group as u32).len();
            }
        }
        if 3 * columns < 2 * self.of_column.len() {
            chosen.fill(false);
        }
        chosen
    }
}

impl Split {
    pub(super) fn new(pattern: &RowPattern) -> Self {
        let (width, widest) = (pattern.shape().1, (4 * pattern.entries()).isqrt().max(NARROW));
        // For each column: the blocks that have it, and those that have the next one too.
        let mut counts = vec![(0u32, 0u32); width + 1];
        for columns in pattern.blocks().map(|block| block.columns).filter(|c| c.len() <= widest) {
            for (at, &column) in columns.iter().enumerate() {
                let (own, both) = &mut counts[column as usize];
                (*own, *both) =
                    (*own + 1, *both + u32::from(columns.get(at + 1) == Some(&(column + 1))));
            }
        }
        let is_end = |c: &[(u32, u32)]| c[0].1 == 0 || c[0].1 != c[0].0 || c[0].1 != c[1].0;
        let mut ends: Vec<bool> = counts.windows(2).map(is_end).collect();
        let natural = Groups::new(&ends, widest, |_| LARGEST);
        natural.firsts[1..].iter().for_each(|&end| ends[end as usize - 1] = true);
        let chosen = natural.independent(pattern);
        let is_eliminated = |column: usize| chosen[natural.of_column[column] as usize];

        // The padding suits the groups that have most of the entries. A few larger ones are parted.
        let mut entries = [0; LARGEST + 1];
        for column in (0..width).filter(|&column| !is_eliminated(column)) {
            entries[natural.columns(natural.of_column[column]).len()] += counts[column].0 as usize;
        }
        let suits = |&padding: &usize| {
            4 * entries[padding + 1..].iter().sum::<usize>() <= entries.iter().sum()
        };
        let padding = PADDINGS.into_iter().find(suits).unwrap_or(LARGEST);
        let groups =
            Groups::new(&ends, widest, |c| if is_eliminated(c) { LARGEST } else { padding });

        let (eliminated, kept): (Vec<u32>, Vec<u32>) =
            (0..groups.count() as u32).partition(|&g| is_eliminated(groups.columns(g).start));
        let none = eliminated.len() as u32;
        let mut list_of = vec![none; groups.count()];
        eliminated.iter().zip(0..).for_each(|(&group, list)| list_of[group as usize] = list);
        let list = |columns| groups.among(columns).map(|(g, _)| list_of[g as usize]).min();
        let lists: Vec<_> = pattern.blocks().map(|block| list(block.columns)).collect();
        let pairs = lists.iter().zip(0..).filter_map(|(list, block)| Some(((*list)?, block)));
        let blocks = Lists::from_pairs(eliminated.len() + 1, pairs);
        Self { groups, eliminated, kept, blocks, padding }
    }
}
