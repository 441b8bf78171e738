//! Terms of one shape, laid out in batches that read and write memory in runs where they can.

use crate::graph::{MAX_LANES, Tape};
use std::ops::Range;

/// The array that an index points into.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Space {
    Variables,
    Slots,
}

/// What a group's terms add up to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Role {
    /// The objective's value.
    Result,
    /// A slot that is differentiated.
    Stage,
    /// A slot that only guards depend on.
    Guard,
}

/// A constant of each term.
#[derive(Clone)]
pub(crate) enum Constants {
    Same(f64),
    Varied(Vec<f64>),
}

impl Constants {
    /// Appends values to the `count` that are there.
    #[inline]
    pub(crate) fn extend(&mut self, new: impl Iterator<Item = f64> + Clone, count: usize) {
        if let Self::Same(same) = self {
            if count == 0 {
                *same = new.clone().next().unwrap_or_default();
            }
            if new.clone().all(|value| value.to_bits() == same.to_bits()) {
                return;
            }
            *self = Self::Varied(vec![*same; count]);
        }
        if let Self::Varied(values) = self {
            values.extend(new);
        }
    }
}

pub(super) enum Leaf {
    /// The variables or slots in this column of the group.
    Column(usize),
    Constants(Constants),
    /// Constants that may change: their places among the tape's, and copies of them.
    Parameters {
        places: Vec<u32>,
        values: Vec<f64>,
    },
}

impl Leaf {
    /// Its constants, if a kernel reads one for each term.
    #[inline]
    pub(super) fn listed(&self) -> Option<&[f64]> {
        match self {
            Self::Constants(Constants::Varied(values)) | Self::Parameters { values, .. } => {
                Some(values)
            }
            _ => None,
        }
    }
}

/// The indices of one column in one batch.
#[derive(Clone, Copy)]
pub(super) enum Access {
    /// All are this one.
    Same(u32),
    /// They count up from this one.
    Run(u32),
    /// They must be looked up.
    Listed,
}

/// A variable or a slot of each term.
pub(super) struct Column {
    pub(super) space: Space,
    /// Empty unless some batch is `Listed`.
    pub(super) indices: Vec<u32>,
    /// One a batch.
    pub(super) access: Vec<Access>,
    /// Whether every batch is `Same`.
    pub(super) uniform: bool,
}

/// The column of the slots that the terms are added to.
pub(super) const TARGET: usize = 0;

pub(super) struct Group {
    /// One term, as a function of all leaves but the last, which is its weight.
    pub(super) shape: Tape,
    pub(super) leaves: Vec<Leaf>,
    pub(super) columns: Vec<Column>,
    pub(super) batches: Vec<Range<usize>>,
    /// The terms read only slots of lower levels.
    pub(super) level: usize,
    pub(super) role: Role,
}

impl Group {
    pub(super) fn new(
        shape: Tape,
        mut leaves: Vec<Leaf>,
        mut columns: Vec<(Space, Vec<u32>)>,
        level: usize,
        role: Role,
    ) -> Self {
        let mut strides: Vec<_> =
            columns.iter().map(|(_, indices)| usual_stride(indices)).collect();
        if strides.contains(&None)
            && let Some(order) = order_by_stencil(&columns)
        {
            for ((_, indices), stride) in columns.iter_mut().zip(&mut strides) {
                *indices = order.iter().map(|&term| indices[term]).collect();
                *stride = usual_stride(indices);
            }
            for leaf in &mut leaves {
                if let Leaf::Constants(Constants::Varied(values)) = leaf {
                    *values = order.iter().map(|&term| values[term]).collect();
                } else if let Leaf::Parameters { places, .. } = leaf {
                    *places = order.iter().map(|&term| places[term]).collect();
                }
            }
        }
        // A batch's registers and inputs should fit the first-level cache.
        let width = match shape.size() {
            0..=14 => MAX_LANES,
            15..=40 => MAX_LANES / 2,
            _ => MAX_LANES / 4,
        };
        let batches = cut_batches(&columns, &strides, width);
        let columns =
            columns.into_iter().map(|(space, i)| Column::new(space, i, &batches)).collect();
        Self { shape, leaves, columns, batches, level, role }
    }

    /// Roughly how many additions one term's value takes.
    pub(super) fn cost(&self) -> usize {
        1 + self.shape.nodes.iter().map(|node| node.op.cost()).sum::<usize>()
    }

    /// The smallest range that holds the column's indices in a batch.
    pub(super) fn span(&self, column: usize, batch: usize) -> Range<usize> {
        let (column, terms) = (&self.columns[column], self.batches[batch].clone());
        let (low, high) = match column.access[batch] {
            Access::Same(index) => (index, index),
            Access::Run(start) => (start, start + terms.len() as u32 - 1),
            Access::Listed => {
                let indices = column.indices[terms].iter();
                indices.fold((u32::MAX, 0), |(low, high), &i| (low.min(i), high.max(i)))
            }
        };
        low as usize..high as usize + 1
    }

    /// Whether two columns have the same index in any of a batch's first `lanes`.
    #[inline]
    pub(super) fn columns_meet(
        &self,
        first: usize,
        second: usize,
        batch: usize,
        lanes: usize,
    ) -> bool {
        let (a, b, start) =
            (&self.columns[first], &self.columns[second], self.batches[batch].start);
        match (a.access[batch], b.access[batch]) {
            (Access::Run(a), Access::Run(b)) | (Access::Same(a), Access::Same(b)) => a == b,
            (Access::Listed, Access::Listed) => {
                let pairs = a.indices[start..][..lanes].iter().zip(&b.indices[start..]);
                pairs.fold(false, |met, (a, b)| met | (a == b))
            }
            _ => (0..lanes).any(|k| self.index(first, batch, k) == self.index(second, batch, k)),
        }
    }

    /// The column's index for one lane of a batch.
    #[inline]
    pub(super) fn index(&self, column: usize, batch: usize, lane: usize) -> usize {
        let column = &self.columns[column];
        match column.access[batch] {
            Access::Same(index) => index as usize,
            Access::Run(start) => start as usize + lane,
            Access::Listed => column.indices[self.batches[batch].start + lane] as usize,
        }
    }
}

impl Column {
    fn new(space: Space, mut indices: Vec<u32>, batches: &[Range<usize>]) -> Self {
        let classify = |terms: &Range<usize>| {
            let indices = &indices[terms.clone()];
            match [0, 1].into_iter().find(|&stride| steps_of(stride, indices) == indices.len() - 1)
            {
                Some(0) => Access::Same(indices[0]),
                Some(_) => Access::Run(indices[0]),
                None => Access::Listed,
            }
        };
        let access: Vec<Access> = batches.iter().map(classify).collect();
        if !access.iter().any(|access| matches!(access, Access::Listed)) {
            indices = Vec::new();
        }
        let uniform = access.iter().all(|access| matches!(access, Access::Same(_)));
        Self { space, indices, access, uniform }
    }
}

/// How many indices are `stride` more than the one before.
fn steps_of(stride: u32, indices: &[u32]) -> usize {
    let steps = indices.iter().zip(&indices[1..]);
    steps.map(|(a, b)| u32::from(b.wrapping_sub(*a) == stride)).sum::<u32>() as usize
}

/// The stride, 0 or 1, that holds in runs long enough to be worth ending batches for.
fn usual_stride(indices: &[u32]) -> Option<u32> {
    // By stride. Below these lengths, a batch for each run costs more than looking indices up.
    const SHORTEST_RUNS: [usize; 2] = [24, 56];
    let breaks = |stride| indices.len() - 1 - steps_of(stride, indices);
    [0, 1].into_iter().find(|&s| breaks(s) * SHORTEST_RUNS[s as usize] < indices.len())
}

/// An order that parts interleaved stencils, such as a grid's horizontal and vertical differences.
///
/// A term's stencil is the offsets between its indices. `None` if there is just one, or many.
fn order_by_stencil(columns: &[(Space, Vec<u32>)]) -> Option<Vec<usize>> {
    const MOST_STENCILS: usize = 32;
    let moving: Vec<&[u32]> = (columns.iter().map(|(_, indices)| &indices[..]))
        .filter(|indices| usual_stride(indices) != Some(0))
        .collect();
    let (first, others) = moving.split_first()?;
    let alike = |s: usize, t: usize| {
        others
            .iter()
            .all(|other| other[s].wrapping_sub(first[s]) == other[t].wrapping_sub(first[t]))
    };
    let mut stencils: Vec<Vec<usize>> = Vec::new();
    for term in 0..first.len() {
        match stencils.iter().position(|terms| alike(terms[0], term)) {
            Some(stencil) => stencils[stencil].push(term),
            None if stencils.len() == MOST_STENCILS => return None,
            None => stencils.push(vec![term]),
        }
    }
    (stencils.len() > 1).then(|| stencils.concat())
}

/// Batches of at most `width` terms, each ended early where a column's run does.
fn cut_batches(
    columns: &[(Space, Vec<u32>)],
    strides: &[Option<u32>],
    width: usize,
) -> Vec<Range<usize>> {
    let terms = columns[TARGET].1.len();
    let (mut batches, mut start) = (Vec::new(), 0);
    while start < terms {
        let mut end = terms.min(start + width);
        for ((_, indices), stride) in columns.iter().zip(strides) {
            let indices = &indices[start..end];
            if let Some(stride) = stride.filter(|&s| steps_of(s, indices) < indices.len() - 1) {
                let run =
                    indices.windows(2).take_while(|pair| pair[1].wrapping_sub(pair[0]) == stride);
                end = start + 1 + run.count();
            }
        }
        batches.push(start..end);
        start = end;
    }
    batches
}
