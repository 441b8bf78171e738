//! Turns many small boxes into a few that hold them all.

use super::domain::Side;
use crate::interval::Interval;

/// How many boxes stand for a multitude, such as all that a stopped search has left.
pub(super) const FEW_BOXES: usize = 64;

/// One interval a variable.
pub(super) type Region = Vec<Interval>;

pub(super) fn touch(a: &[Interval], b: &[Interval]) -> bool {
    a.iter().zip(b).all(|(a, &b)| a.touches(b))
}

pub(super) fn is_within(a: &[Interval], b: &[Interval]) -> bool {
    a.iter().zip(b).all(|(a, &b)| a.is_within(b))
}

/// The least box around a group of one box or more.
pub(super) fn hull(group: &[Region]) -> Region {
    let mut hull = group[0].clone();
    for region in group {
        hull.iter_mut().zip(region).for_each(|(side, &other)| *side = side.hull(other));
    }
    hull
}

/// Parts boxes wherever a slab across one axis misses them all, if `is_gap(axis, below, above)`
/// accepts it. Boxes that touch stay together, and the groups' hulls are disjoint.
pub(super) fn groups(
    regions: Vec<Region>,
    is_gap: impl Fn(usize, Interval, Interval) -> bool,
) -> Vec<Vec<Region>> {
    let Some(axes) = regions.first().map(Vec::len) else { return Vec::new() };
    let mut done = Vec::new();
    // Each group comes with its next axis, and how many axes in a row have shown no gap.
    let mut open = vec![(regions, 0, 0)];
    while let Some((mut group, axis, gapless)) = open.pop() {
        if gapless == axes || group.len() == 1 {
            done.push(group);
            continue;
        }
        group.sort_by(|a, b| a[axis].lo.total_cmp(&b[axis].lo));
        let mut parts: Vec<Vec<Region>> = Vec::new();
        let mut run = Interval::EMPTY;
        for region in group {
            let side = region[axis];
            match parts.last_mut() {
                Some(part) if side.lo <= run.hi || !is_gap(axis, run, side) => {
                    part.push(region);
                    run = run.hull(side);
                }
                _ => {
                    parts.push(vec![region]);
                    run = side;
                }
            }
        }
        let gapless = if parts.len() == 1 { gapless + 1 } else { 1 };
        open.extend(parts.into_iter().rev().map(|part| (part, (axis + 1) % axes, gapless)));
    }
    done
}

/// Groups boxes that touch or nearly do.
///
/// Around a degenerate solution, tests succeed here and there and leave a small cloud of boxes.
pub(super) fn clusters(regions: Vec<Region>, domain: &[Side], resolution: f64) -> Vec<Vec<Region>> {
    const CLOUD_WIDTH: f64 = 1e-2;
    let is_cloud = |group: &[Region]| {
        let is_small = |(x, side): (&Interval, &Side)| x.width() < CLOUD_WIDTH * side.unit();
        let width = |region: &Region| region.iter().map(|side| side.width()).fold(0.0, f64::max);
        // Isolated solutions are pinned down far more tightly than they are apart.
        let is_blurred = |hull: &Region| group.iter().map(width).sum::<f64>() > 1e-6 * width(hull);
        let hull = hull(group);
        group.len() > 2 && hull.iter().zip(domain).all(is_small) && is_blurred(&hull)
    };
    let is_gap = |axis: usize, below: Interval, above: Interval| {
        let scale = domain[axis].scale(Interval::new(below.hi, above.lo));
        let fringe = (10.0 * (below.width() + above.width())).min(1e-3 * scale);
        above.lo - below.hi > fringe + 4.0 * resolution * scale
    };
    let is_wide_gap = |axis: usize, below: Interval, above: Interval| {
        is_gap(axis, below, above) && above.lo - below.hi > 0.2 * CLOUD_WIDTH * domain[axis].unit()
    };
    let parts =
        |group: Vec<Region>| if is_cloud(&group) { vec![group] } else { groups(group, is_gap) };
    groups(regions, is_wide_gap).into_iter().flat_map(parts).collect()
}

/// The hull of a cluster or, where that would say little about a curve, a few boxes along it.
pub(super) fn outline(cluster: Vec<Region>, domain: &[Side]) -> Vec<Region> {
    const PIECES: usize = 32;
    let whole = hull(&cluster);
    let wide_sides = domain.iter().zip(&whole).filter(|&(side, &x)| side.spread(x) > 0.05).count();
    if wide_sides > 1 { coarsen(cluster, domain, PIECES) } else { vec![whole] }
}

/// At most `count` boxes that hold the given ones, by halving the longest group again and again.
pub(super) fn coarsen(regions: Vec<Region>, domain: &[Side], count: usize) -> Vec<Region> {
    struct Group {
        regions: Vec<Region>,
        axis: usize,
        middles: Interval,
        length: f64,
    }
    let measure = |regions: Vec<Region>| {
        let mut middles = vec![Interval::EMPTY; domain.len()];
        for region in &regions {
            for (all, side) in middles.iter_mut().zip(region) {
                *all = all.hull(Interval::point(side.middle()));
            }
        }
        let length = |i: usize| {
            middles[i].width() / domain[i].outer().width().clamp(f64::MIN_POSITIVE, f64::MAX)
        };
        let axis = best_by(0..domain.len(), length).unwrap_or(0);
        Group { regions, axis, middles: middles[axis], length: length(axis) }
    };
    if regions.len() <= count {
        return regions;
    }
    let mut groups = vec![measure(regions)];
    for _ in 1..count {
        let longest = best_by(0..groups.len(), |i| groups[i].length).unwrap_or(0);
        let Group { regions, axis, middles, .. } = groups.swap_remove(longest);
        let (low, high): (Vec<_>, Vec<_>) =
            regions.into_iter().partition(|region| region[axis].middle() <= middles.middle());
        groups.extend([low, high].into_iter().filter(|half| !half.is_empty()).map(measure));
    }
    groups.iter().map(|group| hull(&group.regions)).collect()
}

/// The first index with the highest score.
pub(super) fn best_by(
    indices: impl Iterator<Item = usize>,
    score: impl Fn(usize) -> f64,
) -> Option<usize> {
    let scored = indices.map(|i| (i, score(i)));
    scored.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|(i, _)| i)
}

/// The order in which boxes are listed: by their first side, then their second.
pub(super) fn listing_order(a: &[Interval], b: &[Interval]) -> std::cmp::Ordering {
    // Single precision, so that sides which differ only by rounding count as equal.
    let key = |side: &Interval| (side.middle() + 1.0) as f32;
    let keys = a.iter().zip(b).map(|(a, b)| key(a).total_cmp(&key(b)));
    let ends = a.iter().zip(b).map(|(a, b)| a.lo.total_cmp(&b.lo));
    keys.chain(ends).find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
}
