//! An order of elimination that keeps a sparse factor small.

use super::lists::Lists;
use feral_amd::{CscPattern, amd_order};

/// The vertices in approximate minimum degree order (Amestoy, Davis and Duff 1996).
///
/// `graph` has each vertex's neighbours in ascending order. `None` if it has over 2³¹ edges.
pub(super) fn minimum_degree(graph: &Lists) -> Option<Vec<u32>> {
    i32::try_from(graph.items().len()).ok()?;
    let starts: Vec<i32> = (0..=graph.len()).map(|vertex| graph.start(vertex) as i32).collect();
    let neighbours: Vec<i32> = graph.items().iter().map(|&vertex| vertex as i32).collect();
    let order = amd_order(&CscPattern::new(graph.len(), &starts, &neighbours)?).ok()?;
    Some(order.into_iter().map(|vertex| vertex as u32).collect())
}

/// Each vertex's place in `order`.
pub(super) fn places_in(order: &[u32]) -> Vec<u32> {
    let mut places = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&vertex, place)| places[vertex as usize] = place);
    places
}
