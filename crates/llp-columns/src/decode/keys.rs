//! Numbers the keys of some objects, and mostly without decoding or hashing them.

use std::borrow::Cow;

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use llp_grammar::index_type;
use llp_select::{DecoderId, Definitions, OWN_TEXT, VALUE};

use crate::cells::Source;
use crate::tape::Key;

index_type!(KeyId);

/// Decoded, by `KeyId`.
pub(crate) type Names<'s> = IndexSet<Cow<'s, [u8]>, RandomState>;

/// The bytes of a key that are compared with no branch.
const HEAD: usize = 32;

/// How a key was last written, and the key that came after it then.
#[derive(Clone, Copy, Default)]
pub(super) struct Spelling<'s> {
    /// Its first bytes, and all ones for each of those.
    head: [u8; HEAD],
    mask: [u8; HEAD],
    bytes: &'s [u8],
    decoder: u16,
    next: KeyId,
}

impl<'s> Spelling<'s> {
    fn set(&mut self, bytes: &'s [u8], decoder: u16) {
        let length = bytes.len().min(HEAD);
        *self = Self { bytes, decoder, next: self.next, ..Self::default() };
        self.head[..length].copy_from_slice(&bytes[..length]);
        self.mask[..length].fill(u8::MAX);
    }

    #[inline(always)]
    pub fn is(&self, key: Key, text: &[u8]) -> bool {
        let (start, length) = (key.start as usize, (key.end - key.start) as usize);
        if self.decoder != key.decoder || self.bytes.len() != length {
            return false;
        }
        let word = |bytes: &[u8], at: usize| {
            bytemuck::pod_read_unaligned::<u128>(&bytes[at..][..HEAD / 2])
        };
        match text.get(start..start + HEAD) {
            Some(head) if length <= HEAD => {
                let odd = |at| word(head, at) & word(&self.mask, at) ^ word(&self.head, at);
                odd(0) | odd(HEAD / 2) == 0
            }
            _ => text[start..start + length] == *self.bytes,
        }
    }
}

/// Numbers keys in order of first appearance. Most follow the same key as last time, and are not hashed.
#[derive(Default)]
pub(super) struct KeyIndex<'s> {
    pub names: Names<'s>,
    spellings: Vec<Spelling<'s>>,
    last: Option<KeyId>,
    /// Of the latest object.
    first: KeyId,
    scratch: Vec<u8>,
}

impl<'s> KeyIndex<'s> {
    /// The next key is the first of an object.
    #[inline(always)]
    pub fn begin_object(&mut self) {
        self.last = None;
    }

    pub fn spelling(&self, id: KeyId) -> Spelling<'s> {
        self.spellings[id.index()]
    }

    #[inline(always)]
    pub fn id(&mut self, source: Source<'s>, key: Key) -> KeyId {
        let likely = self.last.map_or(self.first, |last| self.spellings[last.index()].next);
        let id = match self.spellings.get(likely.index()) {
            Some(known) if known.is(key, source.bytes) => likely,
            _ => self.look_up(source, key),
        };
        self.last = Some(id);
        id
    }

    #[inline(never)]
    fn look_up(&mut self, source: Source<'s>, Key { start, end, decoder }: Key) -> KeyId {
        let bytes = &source.bytes[start as usize..end as usize];
        let name = match decoder {
            Key::ATTRIBUTE => Cow::Owned([b"@", bytes].concat()),
            Key::OWN_TEXT => Cow::Borrowed(OWN_TEXT.as_bytes()),
            Key::VALUE => Cow::Borrowed(VALUE.as_bytes()),
            _ => source.decoders.get(DecoderId(decoder.into())).to_text(
                bytes,
                Definitions::NONE,
                &mut self.scratch,
            ),
        };
        let id = KeyId::new(self.names.insert_full(name).0);
        self.spellings.resize(self.names.len(), Spelling::default());
        self.spellings[id.index()].set(bytes, decoder);
        *self.last.map_or(&mut self.first, |last| &mut self.spellings[last.index()].next) = id;
        id
    }
}
