//! Finds the groups of parameters, such as cameras and points, and which of them to eliminate first.

use crate::linalg::lists::Lists;
use crate::linalg::{RowPattern, SparseRows};
use std::ops::Range;

/// The lengths that a kept group's entries are padded to. The last is the largest size of a group.
pub(super) const PADDINGS: [usize; 5] = [1, 4, 8, 9, 12];
pub(super) const LARGEST: usize = PADDINGS[PADDINGS.len() - 1];
/// A row may be this wide in any case: its products cost less than conjugate gradients would.
const NARROW: usize = 200;
/// A wider one may put this many entries into `JᵀJ` for each that all of `J` has.
const ROW_FILL: usize = 4;
/// Groups are eliminated first if they have this share of the columns. Every other pose of a chain
/// has half, and a minimum degree order does better there.
const ELIMINATED_SHARE: f64 = 2.0 / 3.0;
/// Groups with this share of the entries may be parted, so that the others need less padding.
const PARTED_SHARE: f64 = 0.25;
/// The eliminated groups whose blocks are fetched at a time. Each has a few.
const FETCHED_GROUPS: usize = 16;

/// Evaluates `$work` with `$size`, as a constant for the sizes of points in the plane and in space.
///
/// It makes no closure, which might not be inlined, and would then lose the vector instructions.
macro_rules! specialised {
    ($size:expr, |$name:ident| $work:expr) => {
        match $size {
            2 => {
                let $name = 2;
                $work
            }
            3 => {
                let $name = 3;
                $work
            }
            $name => $work,
        }
    };
}
pub(super) use specialised;

/// Runs of columns that the same blocks of rows have.
pub(super) struct Groups {
    /// Each group's first column, and then the number of columns.
    firsts: Vec<u32>,
    of_column: Vec<u32>,
    /// A wider row would fill `JᵀJ`, and is left out.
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
    /// they have most of the columns.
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
        if (columns as f64) < ELIMINATED_SHARE * self.of_column.len() as f64 {
            chosen.fill(false);
        }
        chosen
    }
}

impl Split {
    pub(super) fn new(pattern: &RowPattern) -> Self {
        let (width, widest) =
            (pattern.shape().1, (ROW_FILL * pattern.entries()).isqrt().max(NARROW));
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
            let total = |entries: &[usize]| entries.iter().sum::<usize>() as f64;
            total(&entries[padding + 1..]) <= PARTED_SHARE * total(&entries)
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

    /// On a pass over the eliminated groups, brings the blocks of the next few into the cache.
    #[inline]
    pub(super) fn fetch(&self, jacobian: &SparseRows, number: usize) {
        if number.is_multiple_of(FETCHED_GROUPS) {
            let end = self.eliminated.len().min(number + FETCHED_GROUPS);
            jacobian.fetch(&self.blocks.items()[self.blocks.start(number)..self.blocks.start(end)]);
        }
    }
}
