//! The pattern of the reduced matrix: what is left of `JᵀJ` when the independent groups are gone.

use super::groups::Split;
use crate::linalg::RowPattern;
use crate::linalg::lists::Lists;
use crate::linalg::supernodal::Analysis;
use std::ops::Range;

/// The most numbers that the reduced matrix may take, and the most products of blocks to form it:
/// 1.6 GB, and about a minute.
const MOST_ENTRIES: usize = 200_000_000;
const MOST_PRODUCTS: usize = 2_000_000_000;
/// With its places in the graph and in the ordering, a block takes the room of so many numbers.
const SMALLEST_BLOCK: usize = 4;
/// Loading a group's entries costs about as much as one product, and a clique has a few groups.
const VISITS_PER_LOAD: usize = 4;

/// The place of an eliminated group.
pub(super) const GONE: u32 = u32::MAX;

/// The reduced matrix is stored as the block columns of its lower triangle, in the factor's order.
/// A block has one padded array for each of its columns.
pub(super) struct Layout {
    pub(super) split: Split,
    /// Each group's place in the factor's order.
    pub(super) places: Vec<u32>,
    /// The places of each block column's blocks. Its own is the first.
    pub(super) rows: Lists,
    /// Where each block column begins, in padded arrays.
    pub(super) starts: Vec<usize>,
    /// Where each eliminated group's square begins.
    pub(super) squares: Vec<usize>,
    /// About how much work the block columns before each take.
    work: Vec<usize>,
    /// Whether the blocks off the diagonal are there.
    pub(super) is_whole: bool,
}

/// The kept groups that become each other's neighbours: through each eliminated group, and in
/// each of the other blocks.
fn cliques(split: &Split, pattern: &RowPattern) -> Lists {
    let mut numbers = vec![GONE; split.groups.count()];
    split.kept.iter().zip(0..).for_each(|(&group, number)| numbers[group as usize] = number);
    let own = (0..split.eliminated.len()).map(|list| split.blocks.of(list));
    let (mut cliques, mut met) = (Lists::new(), vec![usize::MAX; split.kept.len()]);
    for (clique, blocks) in own.chain(split.blocks.of(split.eliminated.len()).chunks(1)).enumerate()
    {
        let groups =
            blocks.iter().flat_map(|&b| split.groups.among(pattern.block(b as usize).columns));
        let kept = groups.map(|(group, _)| numbers[group as usize]).filter(|&k| k != GONE);
        cliques.push(kept.filter(|&k| std::mem::replace(&mut met[k as usize], clique) != clique));
    }
    cliques
}

/// Each kept group's neighbours, and how many products reach its blocks. `None` if they are too many.
fn graph(split: &Split, cliques: &Lists) -> Option<(Lists, Vec<usize>)> {
    let products: usize = (0..cliques.len()).map(|c| cliques.of(c).len().pow(2) / 2).sum();
    (products <= MOST_PRODUCTS).then_some(())?;
    let (count, around) = (split.kept.len(), cliques.transposed(split.kept.len()));
    let (mut graph, mut visits) = (Lists::new(), vec![0; count]);
    let (mut met, mut neighbours) = (vec![usize::MAX; count], Vec::new());
    for group in 0..count {
        met[group] = group;
        for clique in around.of(group).iter().map(|&clique| cliques.of(clique as usize)) {
            visits[group] += clique.len();
            let is_new = |k: &&u32| std::mem::replace(&mut met[**k as usize], group) != group;
            neighbours.extend(clique.iter().filter(is_new));
        }
        neighbours.sort_unstable();
        graph.push(neighbours.drain(..));
        (graph.items().len() * split.padding.pow(2).max(SMALLEST_BLOCK) / 2 <= MOST_ENTRIES)
            .then_some(())?;
    }
    Some((graph, visits))
}

impl Layout {
    /// It has only the diagonal blocks if the factor of the whole would not fit.
    pub(super) fn new(pattern: &RowPattern) -> Option<(Self, Analysis)> {
        let split = Split::new(pattern);
        let count = split.kept.len();
        let sizes: Vec<_> =
            split.kept.iter().map(|&g| split.groups.columns(g).len() as u32).collect();
        let analysed = |(graph, visits)| Some((Analysis::new(&graph, &sizes)?, graph, visits));
        let whole = graph(&split, &cliques(&split, pattern)).and_then(analysed);
        let is_whole = whole.is_some();
        let apart = || analysed((Lists::from_pairs(count, [].into_iter()), vec![1; count]));
        let (analysis, graph, visits) = whole.or_else(apart)?;

        let (numbers, mut places) = (analysis.places(), vec![GONE; split.groups.count()]);
        split.kept.iter().zip(&numbers).for_each(|(&group, &place)| places[group as usize] = place);
        let (mut rows, mut starts, mut work) = (Lists::new(), vec![0], vec![0]);
        let mut later = Vec::new();
        for (place, kept) in analysis.order.iter().map(|&kept| kept as usize).enumerate() {
            later.push(place as u32);
            let neighbours = graph.of(kept).iter().map(|&other| numbers[other as usize]);
            later.extend(neighbours.filter(|&other| other as usize > place));
            later.sort_unstable();
            starts.push(starts[place] + later.len() * sizes[kept] as usize);
            work.push(
                work[place]
                    + visits[kept] * later.len() / (graph.of(kept).len() + 1)
                    + visits[kept] / VISITS_PER_LOAD,
            );
            rows.push(later.drain(..));
        }
        let mut squares = vec![0];
        for &group in &split.eliminated {
            squares.push(squares[squares.len() - 1] + split.groups.columns(group).len().pow(2));
        }
        Some((Self { split, places, rows, starts, squares, work, is_whole }, analysis))
    }

    /// At most `count` ranges of block columns, with about equal work.
    pub(super) fn shares(&self, count: usize) -> Vec<Range<usize>> {
        /// Fewer products than this are not worth waking a thread for.
        const SMALLEST: usize = 4000;
        let (columns, total) = (self.rows.len(), self.work[self.rows.len()]);
        let count = count.min(total / SMALLEST).max(1);
        let end = |share: usize| match share == count {
            true => columns,
            false => self.work.partition_point(|&work| work < total * share / count),
        };
        (0..count).map(|share| end(share)..end(share + 1)).collect()
    }
}
