//! Many short lists of indices, in one array.

#[derive(Clone, Debug)]
pub(super) struct Lists {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Lists {
    pub(super) fn new() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }

    /// `count` lists, from (list, item) pairs. Each keeps its items in the order given.
    pub(super) fn from_pairs(
        count: usize,
        pairs: impl Iterator<Item = (u32, u32)> + Clone,
    ) -> Self {
        let mut starts = vec![0; count + 2];
        pairs.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        (2..count + 2).for_each(|list| starts[list] += starts[list - 1]);
        let mut items = vec![0; starts[count + 1]];
        pairs.for_each(|(list, item)| {
            items[starts[list as usize + 1]] = item;
            starts[list as usize + 1] += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    pub(super) fn push(&mut self, list: impl IntoIterator<Item = u32>) {
        self.items.extend(list);
        self.starts.push(self.items.len());
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The items of all lists.
    pub(super) fn items(&self) -> &[u32] {
        &self.items
    }

    /// Where a list begins among all items.
    pub(super) fn start(&self, list: usize) -> usize {
        self.starts[list]
    }

    #[inline]
    pub(super) fn of(&self, list: usize) -> &[u32] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }

    /// Every (list, item) pair.
    pub(super) fn pairs(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        (0..self.len()).flat_map(|list| self.of(list).iter().map(move |&item| (list as u32, item)))
    }

    /// For each of `count` items, the lists that hold it, in ascending order.
    pub(super) fn transposed(&self, count: usize) -> Self {
        Self::from_pairs(count, self.pairs().map(|(list, item)| (item, list)))
    }
}
