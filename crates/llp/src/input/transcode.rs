//! Byte-order marks and encodings other than UTF-8.

use std::io::{self, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use super::Bytes;
use super::file::read_head;
use crate::{Error, Setting};

const BUFFER: usize = 64 << 10;

/// The error that a transcoder ends with when its input is not in the encoding.
#[derive(Debug, thiserror::Error)]
#[error("the input is not valid {0}; name its encoding with --encoding")]
pub(super) struct Malformed(&'static str);

/// The input as UTF-8 without its mark, and the offset that its first byte has.
pub(super) fn to_utf8<'a>(
    bytes: Bytes<'a>,
    label: Option<&str>,
) -> Result<(Bytes<'a>, u64), Error> {
    let named = match label {
        None => UTF_8,
        Some(label) if label.eq_ignore_ascii_case("raw") => return Ok((bytes, 0)),
        Some(label) => Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            Setting::Encoding.misused(format!(
                "unknown encoding {label:?}; try utf-8, utf-16le, windows-1252, shift_jis or raw"
            ))
        })?,
    };
    let sniff = |head: &[u8]| Encoding::for_bom(head).unwrap_or((named, 0));
    let (encoding, mark, rest) = match bytes {
        Bytes::Slice(all) => {
            let (encoding, mark) = sniff(all);
            (encoding, mark, Bytes::Slice(&all[mark..]))
        }
        Bytes::File(mut file) => {
            let (encoding, mark) = sniff(file.peek(settles_mark).map_err(Error::Input)?);
            file.read_exact(&mut [0; 3][..mark]).map_err(Error::Input)?;
            (encoding, mark, Bytes::File(file))
        }
        Bytes::Reader(mut reader) => {
            let (mut head, has_ended) =
                read_head(&mut reader, settles_mark).map_err(Error::Input)?;
            let (encoding, mark) = sniff(&head);
            // A terminal that has signalled the end would wait for more if it were read again.
            let rest = reader.take(if has_ended { 0 } else { u64::MAX });
            (encoding, mark, Bytes::Reader(Box::new(Cursor::new(head.split_off(mark)).chain(rest))))
        }
    };
    if encoding == UTF_8 {
        return Ok((rest, mark as u64));
    }
    let transcoder = Transcoder {
        inner: rest,
        decoder: encoding.new_decoder_without_bom_handling(),
        raw: vec![0; BUFFER],
        decoded: Cursor::default(),
        ending: None,
    };
    Ok((Bytes::Reader(Box::new(transcoder)), 0))
}

fn settles_mark(head: &[u8]) -> bool {
    !matches!(head, [] | [0xef | 0xfe | 0xff] | [0xef, 0xbb])
}

struct Transcoder<'a> {
    inner: Bytes<'a>,
    decoder: Decoder,
    raw: Vec<u8>,
    decoded: Cursor<Vec<u8>>,
    /// What comes after `decoded`: `true` for the end, `false` for malformed input.
    ending: Option<bool>,
}

impl Read for Transcoder<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            match (self.decoded.read(out)?, self.ending) {
                (0, None) if !out.is_empty() => self.decode_more()?,
                (0, Some(false)) => {
                    return Err(io::Error::other(Malformed(self.decoder.encoding().name())));
                }
                (count, _) => return Ok(count),
            }
        }
    }
}

impl Transcoder<'_> {
    fn decode_more(&mut self) -> io::Result<()> {
        let count = self.inner.read(&mut self.raw)?;
        let room = self.decoder.max_utf8_buffer_length_without_replacement(count);
        let text = self.decoded.get_mut();
        text.resize(room.unwrap_or(4 * BUFFER), 0);
        let (result, _, written) =
            self.decoder.decode_to_utf8_without_replacement(&self.raw[..count], text, count == 0);
        text.truncate(written);
        self.decoded.set_position(0);
        let is_valid = result == DecoderResult::InputEmpty;
        self.ending = (count == 0 || !is_valid).then_some(is_valid);
        Ok(())
    }
}
