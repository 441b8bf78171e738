//! LU factors of a sparse matrix, with partial pivoting, by faer.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::lu::{
    LuRef, LuSymbolicParams, NumericLu, SymbolicLu, factorize_symbolic_lu,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};

#[derive(Debug)]
pub(crate) struct SparseLu {
    symbolic: SymbolicLu<u32>,
    numeric: NumericLu<u32, f64>,
}

impl SparseLu {
    /// Factors the square matrix of these (row, column, value) entries, whose rows ascend in each
    /// column. `None` if its pattern alone makes it singular, or memory runs out.
    pub(crate) fn new(order: usize, entries: &[(u32, u32, f64)]) -> Option<Self> {
        let (mut starts, mut row_lengths) = (vec![0u32; order + 1], vec![0usize; order]);
        for &(i, j, _) in entries {
            starts[j as usize + 1] += 1;
            row_lengths[i as usize] += 1;
        }
        if row_lengths.contains(&0) || starts[1..].contains(&0) {
            return None;
        }
        (0..order).for_each(|j| starts[j + 1] += starts[j]);
        let (mut rows, mut values) = (vec![0; entries.len()], vec![0.0; entries.len()]);
        let mut next = starts.clone();
        for &(i, j, value) in entries {
            let at = &mut next[j as usize];
            (rows[*at as usize], values[*at as usize]) = (i, value);
            *at += 1;
        }
        let pattern = SymbolicSparseColMatRef::new_checked(order, order, &starts, None, &rows);

        // Supernodes are laid out for any choice of pivots, and a long row could fill them all.
        let mut parameters = LuSymbolicParams::default();
        if row_lengths.iter().any(|length| length * length > entries.len()) {
            parameters.supernodal_flop_ratio_threshold = SupernodalThreshold::FORCE_SIMPLICIAL;
        }
        let (symbolic, mut numeric) =
            (factorize_symbolic_lu(pattern, parameters).ok()?, NumericLu::new());
        let needs = symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
        let memory = &mut MemBuffer::try_new(needs).ok()?;
        let (matrix, stack) = (SparseColMatRef::new(pattern, &values), MemStack::new(memory));
        symbolic
            .factorize_numeric_lu(&mut numeric, matrix, Par::Seq, stack, Default::default())
            .ok()?;
        Some(Self { symbolic, numeric })
    }

    /// Replaces `x` by the matrix's inverse times it. A pivot of 0 gives NaN or infinity.
    pub(crate) fn solve(&self, x: &mut [f64]) {
        let memory = &mut MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let order = x.len();
        LuRef::new_unchecked(&self.symbolic, &self.numeric).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(x, order, 1),
            Par::Seq,
            MemStack::new(memory),
        );
    }
}
