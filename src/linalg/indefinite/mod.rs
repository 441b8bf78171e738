//! The factors LDLᵀ of a sparse symmetric indefinite matrix, with its inertia.
//!
//! The method is multifrontal (Duff and Reid 1983): a row that finds no stable pivot in its front is
//! passed on to the parent. faer pivots only within a front, so a zero diagonal can break it down,
//! and its bits depend on the processor.

mod front;
mod solve;
mod tree;

use super::{Pattern, Symmetric};
use front::{Front, Pivot};
use std::sync::Arc;
use tree::Tree;

/// The most entries of a factor: it then takes 1.2 GB.
const MOST_ENTRIES: usize = 150_000_000;
/// The most rows that a front takes over from its children, beyond its own number. More would make
/// a sparse factor dense.
const MOST_DELAYED: usize = 400;
/// What the threshold is multiplied by when too many rows are delayed, and the last one tried.
const LENIENCE: f64 = 1e-4;
const LEAST_THRESHOLD: f64 = 1e-14;
/// Each round of scaling halves the logarithm of the imbalance, so these undo any in a float's range.
const SCALING_ROUNDS: usize = 10;
/// A round that scales no row by over this power of two leaves less than the pivots' thresholds allow.
const EVEN: i64 = 2;

/// How many eigenvalues are negative, and how many are 0 as far as rounding can tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Inertia {
    pub(crate) negative: usize,
    pub(crate) zero: usize,
}

#[derive(Default)]
pub(crate) struct Indefinite {
    pattern: Option<Arc<Pattern>>,
    tree: Tree,
    /// Powers of two that bring each row's largest entry near 1, in the order of elimination.
    scales: Vec<f64>,
    /// Each front's numbers of pivots and of rows. Their data follow each other in the next three.
    shapes: Vec<(u32, u32)>,
    rows: Vec<u32>,
    lower: Vec<f64>,
    inverses: Vec<Pivot>,
    front: Front,
    stack: Stack,
    /// Each row's place in the current front.
    places: Vec<u32>,
    work: [Vec<f64>; 2],
}

/// The Schur complements that wait for their parents, as lower triangles.
#[derive(Default)]
struct Stack {
    blocks: Vec<Block>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

struct Block {
    first_row: usize,
    first_value: usize,
    size: usize,
    /// How many of its first rows found no pivot.
    delayed: usize,
}

impl Indefinite {
    /// Adopts the matrix's pattern. Returns whether its factor fits in memory.
    pub(crate) fn prepare(&mut self, matrix: &Symmetric) -> bool {
        if self.pattern.as_ref().is_none_or(|known| !Arc::ptr_eq(known, &matrix.pattern)) {
            let Some(tree) = Tree::of(&matrix.pattern, MOST_ENTRIES) else { return false };
            (self.pattern, self.tree) = (Some(matrix.pattern.clone()), tree);
            self.places.resize(matrix.order(), 0);
        }
        true
    }

    /// Factors a matrix of the prepared pattern, with pivots of at least `threshold` times their
    /// column where sparsity allows. `None` if it is not finite, or too near to singular for that.
    pub(crate) fn factor(&mut self, matrix: &Symmetric, mut threshold: f64) -> Option<Inertia> {
        self.equilibrate(matrix);
        loop {
            let inertia = self.eliminate(&matrix.values, threshold);
            threshold *= LENIENCE;
            if inertia.is_some() || threshold < LEAST_THRESHOLD {
                return inertia;
            }
        }
    }

    /// Scales rows and columns alike (Ruiz 2001).
    fn equilibrate(&mut self, matrix: &Symmetric) {
        let [scales, largest] = &mut self.work;
        scales.clear();
        scales.resize(matrix.order(), 1.0);
        for _ in 0..SCALING_ROUNDS {
            largest.clear();
            largest.resize(matrix.order(), 0.0);
            let (largest, known) = (&mut largest[..], &scales[..]);
            for (i, scale) in known.iter().enumerate() {
                // No earlier row has an entry in this column.
                let mut most = 0.0;
                for (j, entry) in matrix.row_entries(i) {
                    let size = (entry * scale * known[j]).abs();
                    most = if size > most { size } else { most };
                    largest[j] = if size > largest[j] { size } else { largest[j] };
                }
                largest[i] = most;
            }
            let mut is_even = true;
            for (scale, size) in scales.iter_mut().zip(&*largest).filter(|(_, s)| s.is_normal()) {
                let half = ((size.to_bits() >> 52) as i64 - 1023) / 2;
                *scale *= f64::from_bits(((1023 - half) as u64) << 52);
                is_even &= half.abs() <= EVEN;
            }
            if is_even {
                break;
            }
        }
        self.scales.clear();
        self.scales.extend(self.tree.order.iter().map(|&row| scales[row as usize]));
    }

    fn eliminate(&mut self, values: &[f64], threshold: f64) -> Option<Inertia> {
        self.shapes.clear();
        self.rows.clear();
        self.lower.clear();
        self.inverses.clear();
        self.stack.truncate(0);
        let mut inertia = Inertia::default();
        for number in 0..self.tree.nodes.len() {
            self.assemble(values, number)?;
            self.front.eliminate(threshold);
            self.keep_factors(&mut inertia);
            self.stack.push(&self.front);
        }
        (self.inverses.len() == self.scales.len()).then_some(inertia)
    }

    /// Sums a front from the matrix and its children, whose delayed rows come first.
    fn assemble(&mut self, values: &[f64], number: usize) -> Option<()> {
        let Self { tree, front, stack, places, scales, .. } = self;
        let node = &tree.nodes[number];
        let first_child = stack.blocks.len() - node.children;
        let children = &stack.blocks[first_child..];
        front.rows.clear();
        for block in children {
            front.rows.extend_from_slice(&stack.rows[block.first_row..][..block.delayed]);
        }
        let delayed = front.rows.len();
        if delayed > MOST_DELAYED + node.pivots.len() + node.rest.len() {
            return None;
        }
        front.rows.extend(node.pivots.clone());
        front.candidates = front.rows.len();
        front.rows.extend_from_slice(&tree.rest[node.rest.clone()]);
        front.clear();

        let size = front.rows.len();
        for entry in &tree.entries[node.entries.clone()] {
            let [i, j] = [entry.row, entry.column].map(|k| k as usize + delayed);
            let [across, down] = [i, j].map(|k| scales[front.rows[k] as usize]);
            front.values[j * size + i] = values[entry.source as usize] * across * down;
        }
        front.rows.iter().zip(0..).for_each(|(&row, place)| places[row as usize] = place);
        for block in children {
            let rows = &mut stack.rows[block.first_row..][..block.size];
            rows.iter_mut().for_each(|row| *row = places[*row as usize]);
            let mut values = &stack.values[block.first_value..];
            for (j, &place) in rows.iter().enumerate() {
                let (column, own) = (&mut front.values[place as usize * size..][..size], values);
                rows[j..].iter().zip(own).for_each(|(&row, value)| column[row as usize] += value);
                values = &values[block.size - j..];
            }
        }
        stack.truncate(first_child);
        Some(())
    }

    fn keep_factors(&mut self, inertia: &mut Inertia) {
        let front = &self.front;
        self.shapes.push((front.pivots.len() as u32, front.rows.len() as u32));
        self.rows.extend_from_slice(&front.rows);
        (0..front.pivots.len()).for_each(|j| self.lower.extend(&front.column(j)[j + 1..]));
        let mut pivots = front.pivots.iter();
        while let Some(&Pivot { diagonal: a, coupling: b }) = pivots.next() {
            if b != 0.0
                && let Some(&Pivot { diagonal: c, .. }) = pivots.next()
            {
                let inverse = 1.0 / (a * c - b * b);
                self.inverses.push(Pivot { diagonal: c * inverse, coupling: -b * inverse });
                self.inverses.push(Pivot { diagonal: a * inverse, coupling: 0.0 });
                inertia.negative += 1;
            } else {
                let diagonal = if a == 0.0 { 0.0 } else { 1.0 / a };
                self.inverses.push(Pivot { diagonal, coupling: 0.0 });
                inertia.negative += usize::from(a < 0.0);
                inertia.zero += usize::from(a == 0.0);
            }
        }
    }
}

impl Stack {
    /// Keeps what is left of an eliminated front.
    fn push(&mut self, front: &Front) {
        let (done, size) = (front.pivots.len(), front.rows.len());
        self.blocks.push(Block {
            first_row: self.rows.len(),
            first_value: self.values.len(),
            size: size - done,
            delayed: front.candidates - done,
        });
        self.rows.extend_from_slice(&front.rows[done..]);
        (done..size).for_each(|j| self.values.extend_from_slice(&front.column(j)[j..]));
    }

    fn truncate(&mut self, blocks: usize) {
        if let Some(first) = self.blocks.get(blocks) {
            self.rows.truncate(first.first_row);
            self.values.truncate(first.first_value);
        }
        self.blocks.truncate(blocks);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::eigenpairs;
    use crate::linalg::vector::{add_scaled, distance, norm, scatter};

    fn matrix(order: usize, entries: &[(usize, usize, f64)]) -> Symmetric {
        let pairs: Vec<_> = entries.iter().map(|&(i, j, _)| (i as u32, j as u32)).collect();
        let (pattern, places) = Pattern::holding(order, &pairs);
        let mut matrix = Symmetric::default();
        matrix.reset(&pattern.into());
        places.iter().zip(entries).for_each(|(&at, entry)| matrix.values[at as usize] += entry.2);
        matrix
    }

    fn factored(matrix: &Symmetric) -> (Indefinite, Inertia) {
        let mut factor = Indefinite::default();
        assert!(factor.prepare(matrix));
        let inertia = factor.factor(matrix, 0.1).unwrap();
        (factor, inertia)
    }

    fn assert_solves(matrix: &Symmetric, factor: &mut Indefinite, rounds: usize) {
        let known: Vec<f64> = (0..matrix.order()).map(|i| scatter(i, 0)).collect();
        let (mut right, mut again) = (known.clone(), known.clone());
        matrix.multiply(&known, &mut right);
        let (mut x, mut step) = (vec![0.0; known.len()], right.clone());
        for _ in 0..rounds {
            factor.solve(&mut step);
            add_scaled(&mut x, 1.0, &step);
            matrix.multiply(&x, &mut again);
            step = right.iter().zip(&again).map(|(wanted, found)| wanted - found).collect();
        }
        assert!(distance(&right, &again) <= 1e-9 * norm(&right));
    }

    #[test]
    fn the_inertia_is_that_of_the_eigenvalues_despite_zeros_on_the_diagonal() {
        for draw in 0..60 {
            let order = 2 + draw % 37;
            let pairs = (0..order).flat_map(|i| (0..=i).map(move |j| (i, j)));
            let chance = |i, j| if i == j { 0.3 } else { 3.0 / order as f64 };
            let kept = pairs.filter(|&(i, j)| scatter(i * order + j, draw).abs() < chance(i, j));
            let entries: Vec<_> =
                kept.map(|(i, j)| (i, j, scatter(i + 99 * j, draw + 99))).collect();
            let matrix = matrix(order, &entries);
            let pairs = eigenpairs(&matrix, &(0..order).collect::<Vec<_>>()).unwrap();
            let negative = pairs.iter().filter(|pair| pair.0 < -1e-13).count();
            let zero = pairs.iter().filter(|pair| pair.0.abs() <= 1e-13).count();
            let (mut factor, inertia) = factored(&matrix);
            assert_eq!(inertia, Inertia { negative, zero }, "draw {draw}");
            assert_solves(&matrix, &mut factor, 1);
        }
    }

    #[test]
    fn small_pivots_beside_a_dense_row_leave_the_factor_sparse() {
        let n = 3000;
        let entries: Vec<_> = (0..n).flat_map(|i| [(i, i, 1e-4), (n, i, 1.0)]).collect();
        let matrix = matrix(n + 1, &entries);
        let (mut factor, inertia) = factored(&matrix);
        assert_eq!(inertia, Inertia { negative: 1, zero: 0 });
        assert!(factor.lower.len() < 3 * n);
        // The last pivot grows to 3e7. That costs digits, which the solver's refinement restores.
        assert_solves(&matrix, &mut factor, 2);
    }
}
