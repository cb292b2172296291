//! Turns text in another encoding into UTF-8, as it is read.

use std::io::{self, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult};

use super::encoding::Foreign;

const BUFFER: usize = 64 << 10;

/// The error that a transcoder ends with when its input is not in the encoding.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Malformed(pub String);

pub(super) struct Transcoder<R> {
    inner: R,
    encoding: Foreign,
    decoder: Option<Decoder>,
    raw: Vec<u8>,
    /// The first bytes of `raw`, which are the start of a character.
    begun: usize,
    decoded: Cursor<Vec<u8>>,
    /// What comes after `decoded`: `true` for the end, `false` for malformed input.
    ending: Option<bool>,
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            match (self.decoded.read(out)?, self.ending) {
                (0, None) if !out.is_empty() => self.decode_more()?,
                (0, Some(false)) => return Err(io::Error::other(Malformed(self.fault()))),
                (count, _) => return Ok(count),
            }
        }
    }
}

impl<R: Read> Transcoder<R> {
    pub fn new(inner: R, encoding: Foreign) -> Self {
        let (decoder, begun, decoded, ending) = Default::default();
        Self { inner, encoding, decoder, raw: vec![0; BUFFER], begun, decoded, ending }
    }

    fn fault(&self) -> String {
        match &self.encoding {
            Foreign::Known(encoding) => format!("the input is not valid {}", encoding.name()),
            Foreign::Latin1 => unreachable!("every byte is a character"),
            Foreign::Utf32 { .. } => "the input is not valid UTF-32".into(),
            Foreign::Unknown(name) => {
                format!("the input says that it is in `{name}`, which is unknown")
            }
            Foreign::Ebcdic => "the input is in EBCDIC, and must be converted first".into(),
        }
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let count = self.inner.read(&mut self.raw[self.begun..])?;
        let (raw, text) = (&self.raw[..self.begun + count], self.decoded.get_mut());
        text.clear();
        let is_valid = match self.encoding {
            Foreign::Known(encoding) => {
                let decoder =
                    self.decoder.get_or_insert_with(|| encoding.new_decoder_without_bom_handling());
                let room = decoder.max_utf8_buffer_length_without_replacement(count);
                text.resize(room.unwrap_or(4 * BUFFER), 0);
                let (result, _, written) =
                    decoder.decode_to_utf8_without_replacement(raw, text, count == 0);
                text.truncate(written);
                result == DecoderResult::InputEmpty
            }
            Foreign::Latin1 => {
                text.resize(2 * count, 0);
                let written = encoding_rs::mem::convert_latin1_to_utf8(raw, text);
                text.truncate(written);
                true
            }
            Foreign::Utf32 { is_big_endian } => {
                let number = if is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
                let (units, rest) = raw.as_chunks();
                let are_good = units.iter().all(|&unit| {
                    let c = char::from_u32(number(unit));
                    c.map(|c| text.extend(c.encode_utf8(&mut [0; 4]).bytes())).is_some()
                });
                let rest = raw.len() - rest.len()..raw.len();
                self.begun = rest.len();
                self.raw.copy_within(rest, 0);
                are_good && (count > 0 || self.begun == 0)
            }
            Foreign::Unknown(_) => {
                text.extend_from_slice(&raw[..encoding_rs::Encoding::ascii_valid_up_to(raw)]);
                text.len() == count
            }
            Foreign::Ebcdic => false,
        };
        self.decoded.set_position(0);
        self.ending = (count == 0 || !is_valid).then_some(is_valid);
        Ok(())
    }
}
