//! Regular files, which several threads read and count the lines of.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

use llp::{Backend, Emit, Engine, Input, InputFormat};

use crate::harness::{Transcript, builtin, open};

on_every_backend!(a_file_gives_what_its_bytes_do);

fn file_at(bytes: &[u8], position: u64) -> File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    file.seek(SeekFrom::Start(position)).unwrap();
    file
}

fn a_file_gives_what_its_bytes_do(backend: Backend) {
    let (grammar, items) = (builtin("json"), "\"é\", 10,".repeat(40_000));
    let text = format!("[{items}\n\n{items}\r\n{items}{items} ]");
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let numbers = [&[5][..], &[1, 3].repeat(100_000), &[99]].concat();
    let samples = [
        (text.replace(" ]", "0]").into_bytes(), InputFormat::Text),
        (format!("\u{feff}{text}").into_bytes(), InputFormat::Text),
        (utf16(&format!("\u{feff}{text}")), InputFormat::Text),
        (numbers.into_iter().flat_map(u32::to_le_bytes).collect(), InputFormat::U32),
    ];
    for ((bytes, format), chunk) in samples.into_iter().zip([usize::MAX, 300_001, 70_000, 90_001]) {
        let engine =
            Engine::builder(&grammar).backend(backend).threads(3).chunk_size(chunk).open().unwrap();
        let input = Input::file(file_at(&[b"skipped", &bytes[..]].concat(), 7)).format(format);
        let wanted = Transcript::of(
            &open(&grammar, Backend::Sequential),
            Input::bytes(&bytes).format(format),
            Emit::Tokens,
        );
        Transcript::of(&engine, input, Emit::Tokens)
            .assert_is(&wanted, &format!("chunks of {chunk}"));
    }
    let engine = Engine::builder(&grammar).backend(backend).chunk_size(300_001).open().unwrap();
    let error = Transcript::of(&engine, Input::file(file_at(text.as_bytes(), 0)), Emit::Check).end;
    assert_eq!(error.unwrap().unwrap_err().line_and_column, Some((4, 2 * 8 * 40_000 + 2)));
}
