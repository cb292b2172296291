//! The header of a NumPy file of terminal numbers.

use std::io::{self, Read};

use super::binary::Layout;

const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER: usize = 64 << 10;

fn bad(reason: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("not a usable .npy file: {reason}"))
}

pub(super) fn read_header(reader: &mut dyn Read) -> io::Result<Layout> {
    let mut read = |length: usize| {
        let mut bytes = vec![0; length];
        reader.read_exact(&mut bytes).map(|()| bytes).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => bad("it is cut off inside its header"),
            _ => error,
        })
    };
    let length_size = match read(MAGIC.len() + 2)?.strip_prefix(MAGIC) {
        Some([1, _]) => 2,
        Some([2 | 3, _]) => 4,
        Some(_) => return Err(bad("its format version is not 1, 2 or 3")),
        None => return Err(bad("it does not start with NumPy's magic bytes")),
    };
    let length = read(length_size)?.iter().rev().fold(0, |high, &low| high << 8 | usize::from(low));
    if length > MAX_HEADER {
        return Err(bad("its header is longer than the limit of 64 KiB"));
    }
    let header = String::from_utf8_lossy(&read(length)?).replace('"', "'").replace(' ', "");
    let field =
        |opening: &str, closing: char| Some(header.split_once(opening)?.1.split_once(closing)?.0);
    let count =
        field("'shape':(", ')').and_then(|shape| shape.trim_end_matches([',', 'L']).parse().ok());
    let count = count.ok_or_else(|| bad("its array does not have one dimension"))?;
    match field("'descr':'", '\'').unwrap_or_default().as_bytes() {
        &[
            order @ (b'<' | b'>' | b'|'),
            kind @ (b'u' | b'i'),
            size @ (b'1' | b'2' | b'4' | b'8'),
        ] => Ok(Layout {
            size: usize::from(size - b'0'),
            signed: kind == b'i',
            big_endian: order == b'>',
            count: Some(count),
        }),
        _ => Err(bad("its array does not hold integers")),
    }
}
