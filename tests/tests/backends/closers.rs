//! Closers that must repeat their openers, and XML's verdicts beside xmllint's.

use std::fs;
use std::process::Command;

use llp::{Backend, Error, Grammar, Method, Summarizer, Verdict};
use llp_tests::random::Rng;

use crate::harness::{Matrix, builtin, cases, open};
use crate::summaries::verdict;

on_every_backend!(
    random_documents,
    long_names_and_deep_nesting,
    every_method,
    lengths_of_reads,
    lengths_that_nest,
    wrapped_reads
);

/// A document, and the offset of its first wrong end tag with the name that it should have.
fn document(rng: &mut Rng, tags: usize) -> (String, Option<(u64, String)>) {
    let names = [
        "a",
        "ab",
        "b",
        "é",
        "a-name-of-just-31-bytes-or-so-x",
        "a-name-of-just-31-bytes-or-so-xy",
        "a-name-of-just-31-bytes-or-so-xyz",
    ];
    let (mut text, mut open, mut first) = (String::from("<r>"), vec!["r"], None);
    let mut left = tags;
    while let Some(&top) = open.last() {
        let (name, rest) =
            (rng.choice(names).unwrap(), rng.choice(["", "", " ", "\nk='>'"]).unwrap());
        left = left.saturating_sub(1);
        match rng.usize(..7) {
            0..3 if left > 0 => {
                text += &format!("<{name}{rest}>");
                open.push(name);
            }
            3 if left > 0 => text += &format!("<{name}/>x<!-- </a> -->"),
            _ if left > 0 && open.len() == 1 => {}
            _ => {
                let written = if rng.usize(..tags) == 0 { name } else { top };
                first = first.or((written != top).then(|| (text.len() as u64, top.to_owned())));
                text += &format!("</{written}{}>", &rest[..rest.len().min(1)]);
                open.pop();
            }
        }
    }
    (text, first)
}

fn random_documents(backend: Backend) {
    let (matrix, mut rejected) = (Matrix::new(&builtin("xml"), backend, "xml"), 0);
    let unchecked = Grammar::builder().set("match_tags", "false").builtin("xml").unwrap();
    let count = cases(backend, 200, 16);
    for seed in 0..count {
        let (text, wanted) =
            document(&mut Rng::with_seed(seed), if seed < 4 { 70_000 } else { 12 });
        let outcome = matrix.agree(&text);
        assert_eq!(outcome.failure().map(|it| it.offset), wanted.as_ref().map(|it| it.0), "{seed}");
        if let Some((failure, (_, name))) = outcome.failure().zip(wanted) {
            assert!(failure.message.contains(&format!("does not close `<{name}>`")), "{failure:?}");
            assert!(seed > 20 || open(&unchecked, backend).check(&text).is_ok());
            rejected += 1;
        }
    }
    assert!((count / 8..count * 7 / 8).contains(&rejected), "{rejected}");
}

fn long_names_and_deep_nesting(backend: Backend) {
    let matrix = Matrix::new(&builtin("xml"), backend, "xml");
    let (long, depth) = ("n".repeat(100_000), 100_000);
    let nested = |innermost: &str| {
        format!("<{innermost}>{}{}</r>", "<a>".repeat(depth), "</a>".repeat(depth))
    };
    for (text, is_good) in [
        (format!("<{long}a k='{long}'></{long}a>"), true),
        (format!("<{long}a></{long}b>"), false),
        (format!("<a k='{long}'>{long}</a >"), true),
        (nested("r"), true),
        (nested("s"), false),
    ] {
        let wanted = (!is_good).then(|| text.rfind('<').unwrap() as u64);
        assert_eq!(matrix.agree(&text).failure().map(|it| it.offset), wanted);
    }
    // The first error counts, whatever its kind.
    for (text, offset) in
        [("<a/><b></c>", 4), ("<a></b><c/>", 3), ("<a></b>< ", 3), ("<a/></a>", 4)]
    {
        assert_eq!(matrix.agree(text).failure().unwrap().offset, offset, "{text}");
    }
}

fn every_method(backend: Backend) {
    let source = r#"ignore = / /. begin = /\\begin\{[a-z]+\}/. end = /\\end\{[a-z]+\}/. word = /[a-z]+/.
        Text -> (word | begin Text end)*.
        closers { end after "\\end{" repeats begin after "\\begin{". }"#;
    let methods = [Method::Nested, Method::Llp, Method::Ll, Method::Lalr];
    for method in methods.into_iter().filter(|it| it.runs_on_gpu() || !backend.is_gpu()) {
        for lexer in ["", "params { lexer = contextual. }"] {
            let grammar =
                Grammar::builder().method(method).compile(&format!("{lexer} {source}")).unwrap();
            let matrix = Matrix::new(&grammar, backend, source);
            assert_eq!(matrix.agree(r"\begin{a} x \begin{ab}\end{ab}\end{a}").failure(), None);
            let outcome = matrix.agree(r"\begin{a} x \begin{ab}\end{a}\end{ab}");
            let failure = outcome.failure().unwrap();
            assert_eq!((failure.token, failure.offset), (3, 22));
            assert_eq!(
                failure.message,
                r"`\end{a}` does not close `\begin{ab}`, which is at byte 12"
            );
        }
    }
}

/// Some reads, and the offset of the first quality that is not as long as its sequence.
fn reads(rng: &mut Rng, count: usize) -> (String, Option<u64>) {
    let (mut text, mut first) = (String::new(), None);
    for index in 0..count {
        let length = if rng.usize(..40) == 0 { rng.usize(1000..3000) } else { rng.usize(2..40) };
        let wrong = rng.choice([length - 1, length + 1]).filter(|_| rng.usize(..count) == 0);
        let description = rng.choice(["", " ", " a b"]).unwrap();
        text += &format!("@r{index}{description}\n{}\n+\n", "A".repeat(length));
        first = first.or(wrong.map(|_| text.len() as u64));
        text.extend((0..wrong.unwrap_or(length)).filter_map(|_| rng.choice(['@', '+', 'I'])));
        text += rng.choice(["\n", " \r\n", "\n\n", "\n@empty\n\n+\n\n"]).unwrap();
    }
    (text, first)
}

fn lengths_of_reads(backend: Backend) {
    let matrix = Matrix::new(&builtin("fastq"), backend, "fastq");
    for (text, offset, message) in [
        ("@r\nACGT\n+\nII", 10, "this quality has 2 bytes, and its sequence has 4"),
        (
            "@a\nA\n+\nI\n@b\nAC\n+\nIII\n@c\n",
            17,
            "this quality has 3 bytes, and its sequence has 2",
        ),
    ] {
        let outcome = matrix.agree(text);
        let failure = outcome.failure().unwrap();
        assert_eq!((failure.offset, &failure.message[..]), (offset, message));
    }
    let (count, mut rejected) = (cases(backend, 60, 8), 0);
    for seed in 0..count {
        let (text, wanted) = reads(&mut Rng::with_seed(seed), if seed < 3 { 6000 } else { 30 });
        assert_eq!(matrix.agree(&text).failure().map(|it| it.offset), wanted, "{seed}");
        rejected += u64::from(wanted.is_some());
    }
    assert!((count / 8..count).contains(&rejected), "{rejected}");
}

fn lengths_that_nest(backend: Backend) {
    let alone = r"ignore = /[ \n]/. open = /<+/. close = />+/. begin = /\([a-z]/. end = /\)[a-z]/.
        Text -> (open Text close | begin Text end)*. closers { close as long as open. }";
    let beside_names = format!(r#"{alone} closers {{ end after ")" repeats begin after "(". }}"#);
    for source in [alone, &beside_names] {
        let matrix = Matrix::new(&Grammar::compile(source).unwrap(), backend, source);
        let good = format!("{}<<< (a << >> )a >>> ", "< > ".repeat(70)).repeat(3);
        assert_eq!(matrix.agree(&good).failure(), None);
        let outcome = matrix.agree(&format!("{good}< << > >> {good}"));
        assert_eq!(outcome.failure().unwrap().offset, good.len() as u64 + 5);
    }
}

fn wrapped_reads(backend: Backend) {
    let engine = open(&builtin("fastq"), backend);
    let help = |text: &str| match engine.check(text) {
        Err(Error::Rejected(it)) => it.help.is_some_and(|help| help.contains("wrapped")),
        other => panic!("{other:?}"),
    };
    assert!(help("@r\nAC\nGT\n+\nII\nII\n"));
    assert!(help("@a\nA\n+\nI\n@b x\r\nACGT\r\nACGT\r\nN\r\n+\r\nIIII\r\nIIII\r\nI\r\n"));
    assert!(!help(">a\nAC\n") && !help("@a\nAC\n"));
}

#[test]
fn summaries_check_lengths() {
    let grammar = builtin("fastq");
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let (text, wrong) = reads(rng, 40);
        let found = verdict(&grammar, text.as_bytes(), rng);
        assert_eq!(matches!(found, Verdict::Accepted { .. }), wrong.is_none(), "{text}");
    }
}

#[test]
fn summaries_check_names() {
    let grammar = builtin("xml");
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (text, wrong) = document(rng, 20);
        let found = verdict(&grammar, text.as_bytes(), rng);
        assert!(
            wrong.map_or(matches!(found, Verdict::Accepted { .. }), |_| found == Verdict::Rejected),
            "{text}"
        );
    }
    let (rng, long) = (&mut Rng::with_seed(0), "n".repeat(3000));
    for _ in 0..20 {
        let found = verdict(&grammar, format!("<a k='{long}'>{long}</b>").as_bytes(), rng);
        assert_eq!(found, Verdict::Rejected);
    }
    let summarizer = Summarizer::new(&grammar).unwrap();
    let summary = summarizer.summarize(format!("<{long}></{long}>").as_bytes());
    assert_eq!(summarizer.verdict(&summary), Verdict::Unlexed);
}

#[test]
fn verdicts_on_real_files_are_those_of_xmllint() {
    let (engine, folder) = (open(&builtin("xml"), Backend::Cpu), tempfile::tempdir().unwrap());
    let dirs = ["/usr/share/xml/iso-codes", "/usr/share/mime/packages", "/usr/share/mime/text"];
    let paths =
        dirs.iter().flat_map(|dir| fs::read_dir(dir).unwrap()).map(|entry| entry.unwrap().path());
    // References are not checked, and iso_3166-2.xml has a bare `&`.
    let paths = paths.filter(|path| !path.is_symlink() && !path.ends_with("iso_3166-2.xml"));
    let (rng, mut counts) = (&mut Rng::with_seed(0), [0; 2]);
    for path in paths.step_by(3) {
        let text = fs::read_to_string(&path).unwrap();
        let end_tags = Vec::from_iter(text.match_indices("</").map(|(at, _)| at + 2));
        let mut renamed = text.clone();
        rng.choice(&end_tags).inspect(|&&at| renamed.insert(at, 'x'));
        let recoded = |name: &str| text.replacen("utf-8", name, 1).replacen("UTF-8", name, 1);
        let latin1 = recoded("ISO-8859-1").chars().map(|c| c.try_into().unwrap_or(b'?')).collect();
        let utf16 = recoded("UTF-16BE").encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.clone().into_bytes(), renamed.into_bytes(), latin1, utf16] {
            let copy = folder.path().join("copy.xml");
            fs::write(&copy, &bytes).unwrap();
            let peer = Command::new("xmllint").args(["--noout", "--nonet"]).arg(&copy).output();
            let is_good = peer.expect("this test needs xmllint").status.success();
            assert_eq!(engine.check(&bytes).is_ok(), is_good, "{}", path.display());
            counts[usize::from(is_good)] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 20), "{counts:?}");
}
