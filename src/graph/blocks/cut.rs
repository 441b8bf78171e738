//! Cuts a tape's outputs into blocks, and sorts the blocks into families by their shape.

use super::shape::{Family, Shape};
use crate::graph::{Operand, Tape};
use crate::linalg::read_ahead;
use rustc_hash::{FxHashMap, FxHashSet};

/// The most operands in a shape, whose kernel's registers should stay in cache.
const LARGEST_SHAPE: usize = 8192;
/// The most variables in a shape: the place of each in its row is one byte.
const MOST_VARIABLES: usize = 256;
/// How many recent families a block is tried against before its shape is looked up.
const RECENT: usize = 12;
/// Batches are about this many times quicker than sweeps, so they can repeat shared nodes so often.
const REPETITION: usize = 16;
/// What walking to an operand costs, in operands laid over.
const WALK: usize = 8;
/// Outputs that share no work may be one block if they share one variable in so many. Fewer are
/// more likely common to all, as a camera's lens is.
const SHARED_PART: usize = 4;
/// A block is less than this much wider than its widest output. Two links of a chain are not.
const WIDENING: f64 = 1.5;
/// The nodes that are read ahead at a time, which stay in the first-level cache.
const AHEAD: usize = 1024;

/// A block that belongs to no family: one output, whose expression is too large.
pub(super) const ALONE: u32 = u32::MAX;

pub(super) struct Cut {
    pub(super) families: Vec<Family>,
    /// Each block's family.
    pub(super) blocks: Vec<u32>,
}

struct Cutter<'a> {
    tape: &'a Tape,
    roots: &'a [Operand],
    most_rows: usize,
    families: Vec<Family>,
    known: FxHashMap<Shape, usize>,
    /// The last used comes first.
    recent: Vec<usize>,
    /// What each leaf and node of the shape last matched stands for on the tape.
    matched: Vec<Operand>,
    /// How many more operands may be visited. It keeps a recurrence from taking quadratic time.
    budget: usize,
    /// The nodes before this one have been read ahead.
    fetched: usize,
}

/// The operands that some outputs are computed from.
#[derive(Default)]
struct Cone {
    members: FxHashSet<Operand>,
    /// The members in the order in which they were met.
    order: Vec<Operand>,
    variables: usize,
}

impl Cut {
    pub(super) fn new(tape: &Tape, roots: &[Operand], most_rows: usize) -> Self {
        let mut cutter = Cutter {
            tape,
            roots,
            most_rows,
            families: Vec::new(),
            known: FxHashMap::default(),
            recent: Vec::new(),
            matched: Vec::new(),
            fetched: 0,
            budget: REPETITION * (tape.size() + tape.constants.len() + roots.len()),
        };
        let (mut blocks, mut row) = (Vec::new(), 0);
        while row < roots.len() {
            let family = cutter.place(row);
            row += family.map_or(1, |family| cutter.families[family].shape.roots.len());
            blocks.push(family.map_or(ALONE, |family| family as u32));
        }
        Self { families: cutter.families, blocks }
    }

    /// The rows that no batch computes, each with its block.
    pub(super) fn unbatched_rows(&self) -> impl Iterator<Item = (usize, usize)> {
        let mut end = 0;
        self.blocks.iter().enumerate().flat_map(move |(block, &family)| {
            let (family, start) = (self.families.get(family as usize), end);
            end += family.map_or(1, |family| family.shape.roots.len());
            let first = if family.is_some_and(Family::is_batched) { end } else { start };
            (first..end).map(move |row| (row, block))
        })
    }
}

impl Cutter<'_> {
    /// Adds the block that begins at `row` to its family.
    fn place(&mut self, row: usize) -> Option<usize> {
        self.spend(1)?;
        self.fetch(row);
        let Self { tape, roots, families, recent, matched, .. } = self;
        let fits = |&family: &usize| families[family].lay_over(tape, &roots[row..], matched);
        let at = match recent.iter().position(fits) {
            Some(at) => at,
            None => {
                let family = self.look_up(row)?;
                self.recent.truncate(RECENT - 1);
                self.recent.push(family);
                self.recent.len() - 1
            }
        };
        self.recent[..=at].rotate_right(1);
        let family = self.recent[0];
        self.spend(self.families[family].shape.size())?;
        self.families[family].add(self.tape, row, &self.matched);
        Some(family)
    }

    /// Brings the nodes around an output into the cache. A block is walked backward, each node
    /// leading to the next, so on a long tape the walk would wait for memory at every few.
    #[inline]
    fn fetch(&mut self, row: usize) {
        let (nodes, at) = (&self.tape.nodes, self.tape.position(self.roots[row]));
        if (self.fetched..nodes.len()).contains(&at) {
            let first = self.fetched.max(at.saturating_sub(AHEAD));
            self.fetched = nodes.len().min(at + AHEAD);
            read_ahead(&nodes[first..self.fetched], |node| node.a.0.into());
        }
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.budget = self.budget.saturating_sub(work);
        (self.budget > 0).then_some(())
    }

    /// Finds the extent and the family of the block that begins at `row`, and leaves it in `matched`.
    #[inline(never)]
    fn look_up(&mut self, row: usize) -> Option<usize> {
        let mut cone = Cone::default();
        self.extend(&mut cone, row)?;
        let (mut rows, mut widest, mut common) = (1, cone.variables, None);
        while rows < self.most_rows && row + rows < self.roots.len() {
            let mut next = Cone::default();
            if self.extend(&mut next, row + rows).is_none() {
                break;
            }
            widest = widest.max(next.variables);
            let common = common.get_or_insert_with(|| self.common_around(row));
            if !self.belong_together(&cone, &next, common, widest) {
                break;
            }
            next.order.into_iter().for_each(|operand| _ = cone.insert(self.tape, operand));
            rows += 1;
        }
        let shape = Shape::of(self.tape, &self.roots[row..row + rows], &mut cone.order);
        self.matched.resize(self.matched.len().max(cone.order.len()), Operand::at(0));
        self.matched[..cone.order.len()].copy_from_slice(&cone.order);
        Some(*self.known.entry(shape).or_insert_with_key(|shape| {
            self.families.push(Family::new(shape.clone()));
            self.families.len() - 1
        }))
    }

    /// What outputs outside any block that begins at `row` read too, such as a camera's rotation.
    fn common_around(&mut self, row: usize) -> Cone {
        let mut common = Cone::default();
        for outside in [row.wrapping_sub(1), row + self.most_rows] {
            if outside < self.roots.len() {
                self.extend(&mut common, outside);
            }
        }
        common
    }

    /// Whether an output shares work of the block's own, or nearly all of its variables, and
    /// would leave the block mostly full. `widest` is the most variables that one of them has.
    fn belong_together(&self, block: &Cone, next: &Cone, common: &Cone, widest: usize) -> bool {
        let shared = || next.order.iter().filter(|x| block.members.contains(x));
        let both = shared().filter(|x| (x.0 as usize) < self.tape.variables).count();
        let either = block.variables + next.variables - both;
        let shares_work =
            shared().any(|&x| self.tape.node(x).is_some() && !common.members.contains(&x));
        (shares_work || (both > 0 && either == widest && SHARED_PART * both >= widest))
            && (either as f64) < WIDENING * widest as f64
            && either <= MOST_VARIABLES
            && block.order.len() + next.order.len() - shared().count() <= LARGEST_SHAPE
    }

    /// Adds what an output is computed from to `cone`, unless that becomes too large.
    fn extend(&mut self, cone: &mut Cone, row: usize) -> Option<()> {
        let mut pending = vec![self.roots[row]];
        while let Some(operand) = pending.pop() {
            if cone.insert(self.tape, operand) {
                self.spend(WALK)?;
                if cone.order.len() > LARGEST_SHAPE || cone.variables > MOST_VARIABLES {
                    return None;
                }
                pending.extend(self.tape.node(operand).into_iter().flat_map(|n| [n.a, n.b]));
            }
        }
        Some(())
    }
}

impl Cone {
    /// Returns whether the operand is new.
    fn insert(&mut self, tape: &Tape, operand: Operand) -> bool {
        let is_new = self.members.insert(operand);
        if is_new {
            self.order.push(operand);
            self.variables += usize::from((operand.0 as usize) < tape.variables);
        }
        is_new
    }
}
