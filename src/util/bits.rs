//! Helpers for words used as sets.

/// The places of the set bits, lowest first.
#[inline]
pub(crate) fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(place)
    })
}

/// A word with its lowest `count` bits set; all of them from 64 on.
#[inline]
pub(crate) fn lowest(count: usize) -> u64 {
    if count >= 64 { u64::MAX } else { (1 << count) - 1 }
}

/// Whether bit `place` of `words` is set. Bits past the end are not.
#[inline]
pub(crate) fn is_set(words: &[u64], place: usize) -> bool {
    words.get(place / 64).is_some_and(|word| word >> (place % 64) & 1 == 1)
}

/// Appends the items that pass to `out`. The outcomes are collected in a word first: no branch could predict
/// them, and with no store between the tests, their cache misses overlap.
#[inline(always)]
pub(crate) fn extend_with_passing<T: Copy>(out: &mut Vec<T>, items: &[T], mut passes: impl FnMut(T) -> bool) {
    for chunk in items.chunks(64) {
        let passing = chunk.iter().rev().fold(0, |word, &item| word << 1 | u64::from(passes(item)));
        ones(passing).for_each(|place| out.push(chunk[place]));
    }
}
