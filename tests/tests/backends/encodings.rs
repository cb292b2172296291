//! Text as people save it.

use llp::{Backend, Error, RejectionKind};

use crate::harness::{Matrix, Outcome, Sample, builtin, open};

on_every_backend!(byte_order_marks, legacy_code_pages, bytes_that_are_not_utf8);

fn json(backend: Backend) -> Matrix {
    Matrix::new(&builtin("json"), backend, "json")
}

fn leaves(outcome: &Outcome) -> Vec<(u64, u64)> {
    let Outcome::Tree(tree) = outcome else { panic!("{outcome:?}") };
    let leaves = tree.nodes().filter(|node| node.children().next().is_none());
    leaves.map(|node| (node.span().start, node.span().end)).collect()
}

fn byte_order_marks(backend: Backend) {
    let (matrix, text) = (json(backend), "[\"é😀\"]");
    let marked = format!("\u{feff}{text}");
    assert_eq!(leaves(&matrix.agree(text)), [(0, 1), (1, 9), (9, 10)]);
    assert_eq!(leaves(&matrix.agree(&marked)), [(3, 4), (4, 12), (12, 13)]);
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let bytes: Vec<u8> = marked.encode_utf16().flat_map(to_bytes).collect();
        let spans = leaves(&matrix.agree(&bytes));
        assert_eq!(spans.iter().map(|(start, end)| end - start).collect::<Vec<_>>(), [1, 8, 1]);
        assert!(matrix.agree(&bytes[..bytes.len() - 1]).failure().is_some());
    }
    let error = matrix.agree("\u{feff}[}").failure().cloned().unwrap();
    assert_eq!((error.offset, error.line_and_column), (4, Some((1, 2))));
    assert_eq!(matrix.agree("\u{feff}").failure().unwrap().found, "⊣");
    assert_eq!(matrix.agree("[\u{feff}]").failure().unwrap().kind, RejectionKind::Lexical);
}

fn legacy_code_pages(backend: Backend) {
    let matrix = json(backend);
    // The second byte of 表 in Shift JIS is a backslash.
    let cases: [(&str, &[u8], &str); 2] = [
        ("windows-1252", b"[\"\xe9\x80\",1]", "[\"é€\",1]"),
        ("shift_jis", b"[\"\x95\x5c\"]", "[\"表\"]"),
    ];
    for (label, bytes, text) in cases {
        assert_eq!(
            matrix.agree(Sample { encoding: Some(label), ..bytes.into() }),
            matrix.agree(text)
        );
    }
    let unknown = Sample { encoding: Some("latin-99"), .."1".into() };
    let error = open(&builtin("json"), backend).check(unknown.input(false)).unwrap_err();
    assert!(matches!(&error, Error::Usage(message) if message.contains("latin-99")), "{error}");
}

fn bytes_that_are_not_utf8(backend: Backend) {
    let matrix = json(backend);
    let malformed: [&[u8]; 7] = [
        b"\xe9",
        b"\x80",
        b"\xc0\xaf",
        b"\xe0\x9f\xbf",
        b"\xed\xa0\x80",
        b"\xf4\x90\x80\x80",
        b"\xf0\x9f\x98",
    ];
    for bytes in malformed {
        let outcome = matrix.agree(&[b"[1,\"a", bytes, b"\"]"].concat());
        let error = outcome.failure().unwrap();
        assert_eq!((error.kind, error.token, error.offset), (RejectionKind::Lexical, 3, 3));
        assert!(error.message.contains("UTF-8"), "{}", error.message);
    }
    let csv = Matrix::new(&builtin("csv"), backend, "csv");
    for text in [&b"a,caf\xe9\n"[..], b"a,\"caf\xe9\"\n"] {
        let message = csv.agree(text).failure().unwrap().message.clone();
        assert!(message.contains("UTF-8"), "{message}");
    }
}
