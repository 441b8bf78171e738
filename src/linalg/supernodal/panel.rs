//! The dense work on one panel: subtracting earlier panels, and factoring it.
//!
//! Each entry is a sum in a fixed order, with nothing fused, so the width of the registers changes
//! no bit.

use pulp::Simd;

/// A tile is two registers high and this many columns wide. It nearly fills sixteen registers.
const TILE_WIDTH: usize = 6;
/// How far a tile may read past a panel's last row: two of the widest registers.
pub(super) const SLACK: usize = 16;

/// Some columns, of `height` entries each, and then the slack.
#[derive(Clone, Copy)]
pub(super) struct Columns<'a> {
    pub(super) values: &'a [f64],
    pub(super) height: usize,
    pub(super) width: usize,
}

/// The products of the rows from `row` on with those from `column` on, for each of the latter.
#[inline(always)]
fn tile<S: Simd>(
    simd: S,
    source: Columns,
    row: usize,
    column: usize,
) -> [[S::f64s; 2]; TILE_WIDTH] {
    let mut sums = [[simd.splat_f64s(0.0); 2]; TILE_WIDTH];
    for k in 0..source.width {
        let entries = &source.values[k * source.height..];
        let rows = S::as_simd_f64s(&entries[row..][..2 * S::F64_LANES]).0;
        let columns = &entries[column..][..TILE_WIDTH];
        for c in 0..TILE_WIDTH {
            let factor = simd.splat_f64s(columns[c]);
            for half in 0..2 {
                sums[c][half] = simd.add_f64s(sums[c][half], simd.mul_f64s(rows[half], factor));
            }
        }
    }
    sums
}

/// Subtracts a tile from the `columns` and the ascending `rows` of a panel.
#[inline(always)]
fn subtract_tile<S: Simd>(
    simd: S,
    sums: &[[S::f64s; 2]; TILE_WIDTH],
    (rows, columns): (&[u32], &[u32]),
    (panel, height): (&mut [f64], usize),
) {
    let lanes = S::F64_LANES;
    for (half, rows) in rows.chunks(lanes).enumerate() {
        let is_run = rows.len() == lanes && (rows[lanes - 1] - rows[0]) as usize == lanes - 1;
        for (sums, &column) in sums.iter().zip(columns) {
            let target = &mut panel[column as usize * height..];
            if is_run {
                let run = &mut S::as_mut_simd_f64s(&mut target[rows[0] as usize..][..lanes]).0[0];
                *run = simd.sub_f64s(*run, sums[half]);
            } else {
                let parts: &[f64] = pulp::bytemuck::cast_slice(&sums[half..=half]);
                rows.iter().zip(parts).for_each(|(&row, part)| target[row as usize] -= part);
            }
        }
    }
}

/// Subtracts the products of the source's rows from `first` on. `places` has each one's row in
/// the panel, and the first `width` of them are the panel's columns.
#[inline(always)]
pub(super) fn subtract<S: Simd>(
    simd: S,
    (source, first): (Columns, usize),
    (places, width): (&[u32], usize),
    (panel, height): (&mut [f64], usize),
) {
    for (rows, row) in places.chunks(2 * S::F64_LANES).zip((0..).step_by(2 * S::F64_LANES)) {
        let reach = width.min(row + rows.len());
        for (columns, column) in places[..reach].chunks(TILE_WIDTH).zip((0..).step_by(TILE_WIDTH)) {
            let sums = tile(simd, source, first + row, first + column);
            subtract_tile(simd, &sums, (rows, columns), (panel, height));
        }
    }
}

/// Factors a panel that has had all its updates, and inverts its diagonal. `counting` holds 0, 1, 2
/// and so on. Returns whether each pivot is positive.
#[inline(always)]
pub(super) fn factor<S: Simd>(simd: S, panel: &mut [f64], width: usize, counting: &[u32]) -> bool {
    let (height, mut is_definite) = (counting.len(), true);
    for first in (0..width).step_by(TILE_WIDTH) {
        let end = width.min(first + TILE_WIDTH);
        for rows in counting[first..].chunks(2 * S::F64_LANES).filter(|_| first > 0) {
            let done = Columns { values: panel, height, width: first };
            let sums = tile(simd, done, rows[0] as usize, first);
            subtract_tile(simd, &sums, (rows, &counting[first..end]), (panel, height));
        }
        for j in first..end {
            let (done, rest) = panel.split_at_mut(j * height);
            let own = &mut rest[j..height];
            for k in first..j {
                let earlier = &done[k * height..][j..height];
                let factor = earlier[0];
                own.iter_mut().zip(earlier).for_each(|(entry, other)| *entry -= factor * other);
            }
            is_definite &= own[0] >= f64::MIN_POSITIVE;
            let inverse = 1.0 / own[0].sqrt();
            own.iter_mut().for_each(|entry| *entry *= inverse);
            own[0] = inverse;
        }
    }
    is_definite
}
