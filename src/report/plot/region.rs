//! A shaded region of the plane.

use super::chart::{Mark, Plot, between, grid};

/// The region is drawn in strips about a pixel high, whose ends are found to a part of one.
const STRIPS: usize = 420;
const SAMPLES: usize = 160;
const BISECTIONS: usize = 5;

impl Plot {
    /// Shows `area` and shades the points of it for which `holds` is true.
    pub fn region(
        self,
        label: &str,
        area: [(f64, f64); 2],
        mut holds: impl FnMut(f64, f64) -> bool,
    ) -> Self {
        let ([across, up], mut corners) = (area, Vec::new());
        for (bottom, top) in grid(up, STRIPS).zip(grid(up, STRIPS).skip(1)) {
            let (y, mut entered, mut last) = (between(bottom, top, 0.5), None, across.0);
            for x in grid(across, SAMPLES) {
                let is_inside = holds(x, y);
                if is_inside != entered.is_some() {
                    let mut edge = x;
                    for _ in 0..BISECTIONS {
                        let middle = between(last, edge, 0.5);
                        *(if holds(middle, y) == is_inside { &mut edge } else { &mut last }) =
                            middle;
                    }
                    corners
                        .extend(entered.into_iter().flat_map(|from| [(from, bottom), (edge, top)]));
                    entered = is_inside.then_some(edge);
                }
                last = x;
            }
            corners.extend(entered.into_iter().flat_map(|from| [(from, bottom), (across.1, top)]));
        }
        self.with(label, Mark::Shade, corners).x_range(across).y_range(up)
    }
}
