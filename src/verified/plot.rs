//! The boxes of a search, drawn for one or two variables.

use super::cover::Region;
use super::progress::Log;
use super::{GlobalMinimum, Roots};
use crate::interval::Interval;
use crate::plot::Plot;

impl Plot {
    /// Adds the boxes of a search for roots: the first 2,000 that it examined, then those that it
    /// found. With one variable they lie along zero; with more than two, nothing is added.
    pub fn root_boxes<B>(self, roots: &Roots<B>) -> Self {
        let with = |unique| roots.regions.iter().filter(move |x| x.1 == unique).map(|x| &x.0);
        self.regions("examined", &roots.log, roots.log.trail.iter(), Interval::ZERO)
            .regions("one root", &roots.log, with(true), Interval::ZERO)
            .regions("undecided", &roots.log, with(false), Interval::ZERO)
    }

    /// Adds the boxes of a global minimisation: the first 2,000 that it examined, then those that
    /// hold the minimisers. With one variable they lie at the height of the minimum; with more than
    /// two, nothing is added.
    pub fn minimum_boxes<B>(self, found: &GlobalMinimum<B>) -> Self {
        let level = Interval::point(found.minimum.hi);
        self.regions("examined", &found.log, found.log.trail.iter(), level).regions(
            "global minimisers",
            &found.log,
            found.regions.iter(),
            level,
        )
    }

    fn regions<'a>(
        self,
        label: &str,
        log: &Log,
        regions: impl Iterator<Item = &'a Region>,
        level: Interval,
    ) -> Self {
        let rectangle = |x: &Region| [x[0].pair(), x.get(1).unwrap_or(&level).pair()];
        let rectangles: Vec<_> = regions.map(rectangle).collect();
        if rectangles.is_empty() || log.area.len() > 2 {
            self
        } else {
            self.boxes(label, rectangles)
        }
    }
}
