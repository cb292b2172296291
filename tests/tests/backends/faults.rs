//! Where a token failed, and which it was going to be; and encodings that a text shows itself.

use llp::{Backend, Grammar};

use crate::harness::{Matrix, Outcome, Sample, builtin};

on_every_backend!(the_fault_of_a_token, xml_finds_its_encoding);

fn the_fault_of_a_token(backend: Backend) {
    let long = format!("[\"{}", "é".repeat(200_000));
    let far = Grammar::compile(r#"ignore = nested "(" ")". a = "a". ab = /a+b/. S -> (a | ab)*."#)
        .unwrap();
    let (json, xml) = (builtin("json"), builtin("xml"));
    // `‸` is the fault, and the error is at the offset given.
    for (grammar, case, offset, terminals) in [
        (&json, &format!("{long}\\‸q\"]")[..], 1, "string"),
        (&json, &format!("{long}‸"), 1, "string"),
        (&json, "[tru‸]", 1, "\"true\""),
        (&json, "[-‸é]", 1, "number"),
        (&json, "[1,\n ‸?]", 5, ""),
        (&xml, "<a>\n<b\n  c=‸d/></a>", 4, "start_tag empty_tag"),
        (&xml, "<a><!-- x --‸y --></a>", 3, "ignore"),
        (&far, "aa((\n(((((()‸", 2, "ignore"),
    ] {
        let (before, _) = case.split_once('‸').unwrap();
        let line = 1 + before.matches('\n').count() as u64;
        let column = 1 + before.rsplit('\n').next().unwrap().chars().count() as u64;
        let outcome = Matrix::new(grammar, backend, "").agree(&case.replace('‸', ""));
        let failure = outcome.failure().unwrap();
        let fault = failure.fault.as_ref().unwrap();
        let found = (failure.offset, fault.offset, fault.excerpt.line, fault.excerpt.column);
        assert_eq!(found, (offset, before.len() as u64, line, column), "{failure:?}");
        assert_eq!(fault.terminals.join(" "), terminals);
    }
}

fn xml_finds_its_encoding(backend: Backend) {
    let matrix = Matrix::new(&builtin("xml"), backend, "xml");
    let with = |name: &str, text: &[u8]| {
        [format!("<?xml version='1.0'\n encoding = '{name}'?><a>").as_bytes(), text, b"</a>"]
            .concat()
    };
    let plain = |name: &str| String::from_utf8(with(name, "é€".as_bytes())).unwrap();
    let utf16 =
        |text: String, unit: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(unit));
    let utf32 = |text: String, unit: fn(u32) -> [u8; 4]| {
        Vec::from_iter(text.chars().flat_map(|c| unit(c.into())))
    };
    let length_of_text = |sample: Sample<'_>| match matrix.agree(sample) {
        Outcome::Tree(tree) => {
            Ok(tree.nodes().find(|it| it.name() == "text").unwrap().span().count())
        }
        other => Err(other.failure().unwrap().message.clone()),
    };
    for (bytes, text) in [
        (with("ISO-8859-1", b"\xe9\x80"), "é\u{80}"),
        (with("Windows-1252", b"\xe9\x80"), "é€"),
        (with("iso-8859-15", b"\xe9\xa4"), "é€"),
        (with("Shift_JIS", b"\x93\x8c"), "東"),
        (with("x-unknown", b"ascii"), "ascii"),
        (plain("utf-16").into(), "é€"),
        (format!("\u{feff}{}", plain("ISO-8859-1")).into(), "é€"),
        (utf16(plain("UTF-16"), u16::to_le_bytes), "é€"),
        (utf16("<a>é€</a>".into(), u16::to_be_bytes), "é€"),
        (utf32(plain("UTF-32"), u32::to_be_bytes), "é€"),
        (utf32(format!("\u{feff}{}", plain("UTF-32")), u32::to_le_bytes), "é€"),
    ] {
        assert_eq!(length_of_text((&bytes).into()), Ok(text.len()), "{}", bytes.escape_ascii());
    }
    let mislabelled = plain("ISO-8859-1");
    assert_eq!(
        length_of_text(Sample { encoding: Some("utf-8"), ..(&mislabelled).into() }),
        Ok("é€".len())
    );
    for (bytes, saying) in [
        (with("x-unknown", b"\xe9"), "it is in `x-unknown`, which is unknown"),
        (with("UTF-8", b"\xe9"), "not valid UTF-8"),
        (b"\x4c\x6f\xa7\x94\x93\x40".to_vec(), "EBCDIC"),
    ] {
        assert!(length_of_text((&bytes).into()).unwrap_err().contains(saying), "{saying}");
    }
}
