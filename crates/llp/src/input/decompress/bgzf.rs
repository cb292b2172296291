//! BGZF, the blocked gzip of bioinformatics. Each block is a whole gzip stream, so only the empty block
//! at the end tells a whole file from one that is cut between two.

/// The bytes of a gzip header before its extra field, of which the last two are that field's length.
const FIXED_HEADER: usize = 12;
const HAS_EXTRA_FIELD: u8 = 4;
/// BGZF's own header has 18 bytes.
const MOST_KEPT: usize = 256;

/// Follows the streams of a gzip file.
#[derive(Default)]
pub(super) struct EndMarker {
    /// The first bytes of this stream.
    head: Vec<u8>,
    has_data: bool,
    /// The last whole stream was a block with data.
    pub is_due: bool,
}

impl EndMarker {
    /// A decoder has taken these bytes, and written so many.
    pub fn follow(&mut self, compressed: &[u8], written: usize) {
        self.head.extend(compressed.iter().take(MOST_KEPT - self.head.len()));
        self.has_data |= written > 0;
    }

    /// False if plain gzip has come in the marker's place.
    pub fn end_stream(&mut self) -> bool {
        let Self { head, has_data, is_due } = std::mem::take(self);
        let is_block = has_block_size(&head);
        self.is_due = is_block && has_data;
        is_block || !is_due
    }
}

/// Whether the extra field of this header has the subfield `BC`.
fn has_block_size(head: &[u8]) -> bool {
    let Some((&[_, _, _, flags, .., low, high], rest)) = head.split_first_chunk::<FIXED_HEADER>()
    else {
        return false;
    };
    let length = if flags & HAS_EXTRA_FIELD == 0 { 0 } else { u16::from_le_bytes([low, high]) };
    let mut extra = &rest[..rest.len().min(length.into())];
    while let Some((&subfield @ [.., low, high], rest)) = extra.split_first_chunk::<4>() {
        if subfield == *b"BC\x02\0" {
            return true;
        }
        extra = rest.get(u16::from_le_bytes([low, high]).into()..).unwrap_or_default();
    }
    false
}
