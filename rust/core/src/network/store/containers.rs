//! Containers behind a study: interned names, copy-on-write rows, and lists by owner.

use crate::network::fields::value::Id;
use crate::threads;
use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Arc;

pub(crate) const NONE: u32 = u32::MAX;

/// Numbers names in the order they are first seen.
///
/// The table is a plain array with linear probing, so that a search has one place in memory to wait for, and
/// `expect` can fetch it ahead. With a million names, that wait is most of the time of compiling.
#[derive(Clone)]
pub(crate) struct Names {
    names: Vec<Id>,
    /// Part of each name's hash and its number plus one; zero where free. Its length is a power of two.
    buckets: Vec<[u32; 2]>,
    hasher: foldhash::fast::RandomState,
    /// The number that `intern` gave last.
    recent: u32,
}

impl Default for Names {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl Names {
    pub fn with_capacity(count: usize) -> Self {
        let buckets = vec![[0; 2]; (count * 3 / 2 + 2).next_power_of_two()];
        Self { names: Vec::with_capacity(count), buckets, hasher: Default::default(), recent: 0 }
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    pub fn name(&self, number: u32) -> &Id {
        &self.names[number as usize]
    }

    /// Touches the buckets of names that are about to be looked up, so that the waits for them overlap.
    pub fn expect<'a>(&self, names: impl Iterator<Item = &'a Id>) {
        let mut names = names.peekable();
        if names.peek().is_some_and(|first| self.name_after_recent() == Some(first)) {
            return;
        }
        let (mut hashes, mut count) = ([0; 128], 0);
        names.for_each(|name| (hashes[count % 128], count) = (self.hash(name), count + 1));
        std::hint::black_box(
            hashes.iter().take(count).fold(0, |sum, &hash| sum ^ self.buckets[self.home(hash)][0]),
        );
    }

    #[inline]
    pub fn find(&self, name: &str) -> Option<u32> {
        self.buckets[self.probe(self.hash(name), |number| self.name(number) == name)][1].checked_sub(1)
    }

    /// Files mostly go along their lines, and list their loads in the same order: then nothing is searched for.
    #[inline]
    pub fn intern(&mut self, name: &Id) -> u32 {
        if self.name_after_recent() == Some(name) {
            self.recent += 1;
        } else if self.names.get(self.recent as usize) != Some(name) {
            self.recent = self.find_or_add(name);
        }
        self.recent
    }

    #[inline]
    fn name_after_recent(&self) -> Option<&Id> {
        self.names.get(self.recent as usize + 1)
    }

    #[inline]
    fn find_or_add(&mut self, name: &Id) -> u32 {
        let hash = self.hash(name);
        let at = self.probe(hash, |number| self.name(number) == name);
        self.buckets[at][1].checked_sub(1).unwrap_or_else(|| {
            self.names.push(name.clone());
            self.buckets[at] = [hash, self.names.len() as u32];
            if self.names.len() * 4 >= self.buckets.len() * 3 {
                self.grow();
            }
            self.names.len() as u32 - 1
        })
    }

    #[inline]
    fn hash(&self, name: &str) -> u32 {
        self.hasher.hash_one(name) as u32
    }

    fn home(&self, hash: u32) -> usize {
        hash as usize & (self.buckets.len() - 1)
    }

    /// The bucket of the name that `is_it`, or the free one where that belongs.
    #[inline]
    fn probe(&self, hash: u32, is_it: impl Fn(u32) -> bool) -> usize {
        let mut at = self.home(hash);
        while let [other, count @ (1..)] = self.buckets[at]
            && !(other == hash && is_it(count - 1))
        {
            at = self.home(at as u32 + 1);
        }
        at
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![[0; 2]; 2 * self.buckets.len()];
        for bucket in std::mem::replace(&mut self.buckets, larger).into_iter().filter(|bucket| bucket[1] > 0)
        {
            let at = self.probe(bucket[0], |_| false);
            self.buckets[at] = bucket;
        }
    }
}

const CHUNK: usize = 128;

type Chunk<T> = Arc<Vec<Option<T>>>;

/// Items by number. A removed one leaves its slot empty; a clone shares all but the chunks changed later.
#[derive(Clone, Debug)]
pub(crate) struct Slots<T> {
    original: Arc<Vec<T>>,
    /// A chunk stands here from its first change on.
    changed: Arc<Vec<Option<Chunk<T>>>>,
    len: u32,
    live: usize,
}

impl<T: Clone> Slots<T> {
    pub fn new(items: Vec<T>) -> Self {
        Self {
            len: items.len() as u32,
            live: items.len(),
            original: Arc::new(items),
            changed: Arc::default(),
        }
    }

    /// Slots, empty ones included.
    pub fn len(&self) -> u32 {
        self.len
    }

    pub fn live(&self) -> usize {
        self.live
    }

    #[inline]
    pub fn get(&self, slot: u32) -> Option<&T> {
        match self.changed.get(slot as usize / CHUNK) {
            Some(Some(chunk)) => chunk.get(slot as usize % CHUNK)?.as_ref(),
            _ => self.original.get(slot as usize),
        }
    }

    pub fn range(&self, slots: Range<u32>) -> impl Iterator<Item = (u32, &T)> {
        slots.filter_map(|slot| Some((slot, self.get(slot)?)))
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        self.range(0..self.len)
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.iter().map(|(_, item)| item)
    }

    /// Changes all items, a stretch at a time and in parallel. For slots that are all filled.
    pub fn change_all(&mut self, change: &(dyn Fn(&mut [T]) + Sync))
    where
        T: Send,
    {
        if !self.changed.is_empty() {
            *self = Self::new(self.values().cloned().collect());
        }
        threads::for_each_stretch(Arc::<Vec<T>>::make_mut(&mut self.original), change);
    }

    /// Gives up the last slot if it is this one, and empty.
    pub fn release(&mut self, slot: u32) {
        if slot + 1 == self.len && self.get(slot).is_none() {
            self.len = slot;
        }
    }

    /// Writes a slot, or appends if `slot` is `len()`. Returns what was there.
    pub fn set(&mut self, slot: u32, item: Option<T>) -> Option<T> {
        let (number, offset) = (slot / CHUNK as u32, slot as usize % CHUNK);
        let copy = || {
            Arc::new(
                self.original.iter().skip(slot as usize - offset).take(CHUNK).cloned().map(Some).collect(),
            )
        };
        let chunk: &mut Vec<_> =
            Arc::make_mut(grown(Arc::make_mut(&mut self.changed), number, None).get_or_insert_with(copy));
        self.len = self.len.max(slot + 1);
        self.live += usize::from(item.is_some());
        let old = std::mem::replace(grown(chunk, offset as u32, None), item);
        self.live -= usize::from(old.is_some());
        old
    }
}

impl<T: Clone> std::ops::Index<u32> for Slots<T> {
    type Output = T;

    #[inline]
    fn index(&self, slot: u32) -> &T {
        self.get(slot).expect("only live rows are linked")
    }
}

/// Finds a row's slot by its id. An id keeps its number while its row comes and goes.
#[derive(Clone, Default)]
pub(crate) struct Index {
    pub names: Names,
    slot_of_name: Vec<u32>,
}

impl Index {
    pub fn with_capacity(count: usize) -> Self {
        Self { names: Names::with_capacity(count), slot_of_name: Vec::with_capacity(count) }
    }

    pub fn slot(&self, id: &str) -> Option<u32> {
        self.slot_of_name.get(self.names.find(id)? as usize).copied().filter(|&slot| slot != NONE)
    }

    /// Points `id` at `slot`. Returns the id's number and its former slot.
    pub fn set(&mut self, id: &Id, slot: u32) -> (u32, u32) {
        let name = self.names.intern(id);
        (name, std::mem::replace(grown(&mut self.slot_of_name, name, NONE), slot))
    }
}

#[inline]
pub(crate) fn grown<T: Clone>(items: &mut Vec<T>, at: u32, filler: T) -> &mut T {
    match (at as usize).cmp(&items.len()) {
        Ordering::Less => {}
        Ordering::Equal => items.push(filler),
        Ordering::Greater => items.resize(at as usize + 1, filler),
    }
    &mut items[at as usize]
}

/// The items of each owner, highest first, so that their order does not depend on the history of edits.
#[derive(Clone, Default)]
pub(crate) struct Lists {
    first: Vec<u32>,
    next: Vec<u32>,
}

impl Lists {
    pub fn of(&self, owner: u32) -> impl Iterator<Item = u32> {
        let live = |item: &u32| *item != NONE;
        let first = self.first.get(owner as usize).copied().filter(live);
        std::iter::successors(first, move |&item| Some(self.next[item as usize]).filter(live))
    }

    pub fn any(&self, owner: u32) -> bool {
        self.of(owner).next().is_some()
    }

    /// Adds the item to its owner's list, or takes it off.
    pub fn set(&mut self, owner: u32, item: u32, present: bool) {
        let previous = self.of(owner).take_while(|&other| other > item).last();
        let following = *grown(&mut self.next, item, NONE);
        let link = match previous {
            Some(previous) => &mut self.next[previous as usize],
            None => grown(&mut self.first, owner, NONE),
        };
        self.next[item as usize] = std::mem::replace(link, if present { item } else { following });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn slots_and_their_clones_act_as_plain_vectors() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(0);
        for count in [0, 1, CHUNK, 3 * CHUNK - 1] {
            let (mut slots, mut plain) =
                (Slots::new((0..count).collect()), (0..count).map(Some).collect::<Vec<_>>());
            let mut versions = Vec::new();
            for step in 0..400 {
                let (slot, item) = (
                    random.random_range(0..plain.len() * 2 + 1).min(plain.len()),
                    random.random_bool(0.7).then_some(step),
                );
                assert_eq!(
                    slots.set(slot as u32, item),
                    std::mem::replace(grown(&mut plain, slot as u32, None), item)
                );
                versions.extend((step % 40 == 0).then(|| (slots.clone(), plain.clone())));
            }
            for (slots, plain) in versions {
                assert_eq!((0..slots.len()).map(|slot| slots.get(slot).copied()).collect::<Vec<_>>(), plain);
                assert_eq!(slots.live(), plain.iter().flatten().count());
            }
        }
    }

    #[test]
    fn names_are_numbered_as_first_seen_while_the_table_grows() {
        let (mut names, name) = (Names::default(), |number: u32| Id::from(format!("n{number}")));
        for number in 0..5000 {
            assert_eq!(names.find(&name(number)), None);
            assert_eq!((names.intern(&name(number)), names.intern(&name(number / 2))), (number, number / 2));
        }
        assert!((0..5000).all(|number| names.find(&name(number)) == Some(number)));
    }

    #[test]
    fn lists_keep_their_order_whatever_the_history() {
        let mut lists = Lists::default();
        [(4, true), (9, true), (1, true), (4, false), (6, true)]
            .into_iter()
            .for_each(|(item, is_in)| lists.set(2, item, is_in));
        assert_eq!(lists.of(2).collect::<Vec<_>>(), [9, 6, 1]);
        assert!(!lists.any(0));
    }
}
