//! The values that a block keeps beside its nodes.
//!
//! The blob has, in order:
//!
//! 1. A byte that is 1 if any value is unknown.
//! 2. The length of the prefix that all short values share, and that prefix.
//! 3. A column with an integer for each node: 0 for a new value, or else the number, from 1, of the earlier
//!    short value that it repeats.
//! 4. A column with each new value's *code*: 0 for unknown, a short value's length after the prefix plus one,
//!    or a long value's hash plus [`FIRST_HASH`].
//! 5. The new short values without their prefix, end to end.

use rustc_hash::FxHashMap;

use super::column;

/// The longest value, in bytes, that is kept beside its node.
const SHORT: usize = 24;
const FIRST_HASH: u64 = SHORT as u64 + 2;
/// Codes take 12 bits, so a look-up reads about one in 4,000 of the long values that differ.
const HASHES: u32 = 4096 - FIRST_HASH as u32;

/// What a block knows of a node's string value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InlineValue<'a> {
    /// The value must be read from the rows, as for an element with children other than one text node. It is
    /// always safe to store this.
    Unknown,
    /// Only a hash.
    Long(u64),
    Short(&'a str),
}

impl<'a> InlineValue<'a> {
    pub(crate) fn of(text: &'a str) -> Self {
        if text.len() <= SHORT { Self::Short(text) } else { Self::hashed(text) }
    }

    pub(super) fn hashed(text: &'a str) -> Self {
        Self::Long((crc32fast::hash(text.as_bytes()) % HASHES).into())
    }

    fn code(self) -> u64 {
        match self {
            Self::Unknown => 0,
            Self::Short(text) => text.len() as u64 + 1,
            Self::Long(hash) => hash + FIRST_HASH,
        }
    }

    fn short(self) -> Option<&'a str> {
        if let Self::Short(text) = self { Some(text) } else { None }
    }

    /// The value less a prefix of the short values. `None` if it is short and has no such prefix.
    fn after(self, prefix: &str) -> Option<Self> {
        self.short()
            .filter(|_| !prefix.is_empty())
            .map_or(Some(self), |text| text.strip_prefix(prefix).map(Self::Short))
    }
}

/// A list of values that owns their text.
#[derive(Debug, Default)]
pub(super) struct InlineValues {
    codes: Vec<u64>,
    shorts: String,
}

impl InlineValues {
    #[inline]
    pub(super) fn push(&mut self, value: InlineValue<'_>) {
        self.codes.push(value.code());
        self.shorts.extend(value.short());
    }

    pub(super) fn clear(&mut self) {
        self.codes.clear();
        self.shorts.clear();
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = InlineValue<'_>> + Clone {
        decoded(&self.codes, &self.shorts)
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        let prefix = self.iter().filter_map(InlineValue::short).reduce(common_prefix).unwrap_or_default();
        let mut numbers = FxHashMap::with_capacity_and_hasher(self.codes.len(), Default::default());
        let mut new = Self::default();
        let has_hashes = self.codes.iter().any(|&code| code >= FIRST_HASH);
        let (mut shorts, mut before) = (0, None);
        let repeats = self.iter().filter_map(|value| value.after(prefix)).map(|value| {
            if let Some(text) = value.short() {
                // An empty value is no longer than a reference to it, unless hashes widen the codes.
                if has_hashes || !text.is_empty() {
                    let number = match before {
                        Some((same, number)) if same == text => number,
                        _ => *numbers.entry(text).or_insert(shorts + 1),
                    };
                    before = Some((text, number));
                    if number <= shorts {
                        return number;
                    }
                }
                shorts += 1;
            }
            new.push(value);
            0
        });
        out.extend([u8::from(self.codes.contains(&0)), prefix.len() as u8]);
        out.extend_from_slice(prefix.as_bytes());
        column::write(out, repeats);
        column::write(out, new.codes.into_iter());
        out.extend_from_slice(new.shorts.as_bytes());
    }
}

fn common_prefix<'a>(left: &'a str, right: &str) -> &'a str {
    let length = left.bytes().zip(right.bytes()).take_while(|(left, right)| left == right).count();
    &left[..left.floor_char_boundary(length)]
}

fn decoded<'a>(codes: &'a [u64], mut shorts: &'a str) -> impl Iterator<Item = InlineValue<'a>> + Clone {
    codes.iter().map(move |&code| match code {
        0 => InlineValue::Unknown,
        FIRST_HASH.. => InlineValue::Long(code - FIRST_HASH),
        _ => shorts.split_at_checked(code as usize - 1).map_or(InlineValue::Unknown, |(text, rest)| {
            shorts = rest;
            InlineValue::Short(text)
        }),
    })
}

/// A blob of values, unpacked as far as its header.
pub(crate) struct Texts<'a> {
    has_unknown: bool,
    /// What every short value starts with.
    pub prefix: &'a str,
    count: usize,
    rest: &'a [u8],
}

struct Columns<'a> {
    repeats: Vec<u64>,
    codes: Vec<u64>,
    shorts: &'a [u8],
}

impl<'a> Texts<'a> {
    pub(super) fn read(mut bytes: &'a [u8], count: usize) -> Option<Self> {
        let (has_unknown, length) = (*bytes.split_off_first()? != 0, *bytes.split_off_first()?);
        let prefix = str::from_utf8(bytes.split_off(..usize::from(length))?).ok()?;
        Some(Self { has_unknown, prefix, count, rest: bytes })
    }

    /// Calls `take` with each node's value, less the prefix. `None` if the blob is damaged.
    pub(crate) fn unpack<T>(&self, take: impl FnOnce(&[InlineValue<'_>]) -> T) -> Option<T> {
        let Columns { repeats, codes, shorts } = self.columns()?;
        let new: Vec<InlineValue<'_>> = decoded(&codes, str::from_utf8(shorts).ok()?).collect();
        if new.len() == self.count {
            return Some(take(&new));
        }
        let shorts: Vec<_> = new.iter().filter(|value| value.short().is_some()).collect();
        let mut new = new.iter();
        let value = |&number: &u64| {
            let value = if number == 0 { new.next() } else { shorts.get(number as usize - 1).copied() };
            value.copied().unwrap_or(InlineValue::Unknown)
        };
        Some(take(&repeats.iter().map(value).collect::<Vec<_>>()))
    }

    fn columns(&self) -> Option<Columns<'a>> {
        let (mut bytes, mut repeats) = (self.rest, vec![0; self.count]);
        column::read(&mut bytes, &mut repeats)?;
        let mut codes = vec![0; repeats.iter().filter(|&&number| number == 0).count()];
        column::read(&mut bytes, &mut codes)?;
        Some(Columns { repeats, codes, shorts: bytes })
    }

    /// The indexes of the nodes whose value may be `wanted`. One search rules out most blocks.
    pub(crate) fn find(&self, wanted: InlineValue<'_>) -> Option<Vec<usize>> {
        let wanted = wanted.after(self.prefix);
        let may_occur = match wanted {
            _ if self.has_unknown => true,
            Some(InlineValue::Short(text)) => memchr::memmem::find(self.rest, text.as_bytes()).is_some(),
            Some(hash) => self.columns()?.codes.contains(&hash.code()),
            None => false,
        };
        if !may_occur {
            return Some(Vec::new());
        }
        let may_be = |value: InlineValue<'_>| value == InlineValue::Unknown || Some(value) == wanted;
        self.unpack(|values| (0..values.len()).filter(|&index| may_be(values[index])).collect())
    }

    pub(super) fn to_values(&self) -> Option<InlineValues> {
        let (mut all, mut text) = (InlineValues::default(), String::new());
        self.unpack(|values| {
            for value in values {
                text.clear();
                text.extend([self.prefix, value.short().unwrap_or_default()]);
                all.push(value.short().map_or(*value, |_| InlineValue::Short(&text)));
            }
        })?;
        Some(all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_come_back_and_are_found() {
        let long = "long".repeat(9);
        let mut random = fastrand::Rng::with_seed(2);
        for words in [&["id1", "id", "id12", &long][..], &["é", "è"], &["", "a"], &["same"], &[&long]] {
            let mut pick = || {
                random
                    .choice(words)
                    .filter(|_| random.u8(..9) > 0)
                    .map_or(InlineValue::Unknown, |word| InlineValue::of(word))
            };
            let expected: Vec<_> = (0..300).map(|_| pick()).collect();
            let (mut values, mut blob) = (InlineValues::default(), Vec::new());
            expected.iter().for_each(|&value| values.push(value));
            values.write(&mut blob);
            let texts = Texts::read(&blob, 300).unwrap();
            assert_eq!(texts.to_values().unwrap().iter().collect::<Vec<_>>(), expected);
            for wanted in [words[0], "i", "d1"].map(InlineValue::of) {
                let places =
                    (0..300).filter(|&index| [wanted, InlineValue::Unknown].contains(&expected[index]));
                assert_eq!(texts.find(wanted).unwrap(), places.collect::<Vec<_>>());
            }
        }
    }
}
