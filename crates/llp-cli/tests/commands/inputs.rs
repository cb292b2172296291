use std::io::Write;

use serde_json::json;

use crate::support::{Folder, long_json};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    liblzma::encode_all(bytes, 0).unwrap()
}

type Packer = fn(&[u8]) -> Vec<u8>;
pub const PACKERS: [(&str, Packer); 4] =
    [("gzip", gzip), ("zstd", zstd), ("bzip2", bzip2), ("xz", xz)];

#[test]
fn every_kind_of_token_stream_gives_one_parse() {
    let folder = Folder::new();
    for (kind, input) in [
        ("text", &b"a+a"[..]),
        ("names", b"a \"+\"\r\n a"),
        ("u8", &[1, 0, 1]),
        ("u16", &[1, 0, 0, 0, 1, 0]),
        ("u32", &[1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0]),
    ] {
        for bytes in [input.to_vec(), gzip(input), zstd(input)] {
            let run = folder.run(&format!("sums.llp --input {kind} --emit left-parse"), bytes);
            assert_eq!(run.ok().text(), "0\n3\n1\n3\n2\n");
        }
    }
}

#[test]
fn encodings_are_transcoded() {
    let folder = Folder::new();
    let utf16: Vec<u8> = "\u{feff}\"é\"".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let tree =
        |options, input: &[u8]| folder.run(&format!("json --emit tree {options}"), input).ok();
    assert_eq!(tree("", &gzip(&utf16)).text(), "String\n  string 0..4 \"é\"\n");
    assert_eq!(tree("--encoding latin1", b"\"\xe9\"").text(), "String\n  string 0..4 \"é\"\n");
    assert_eq!(tree("", "\u{feff}\"é\"".as_bytes()).text(), "String\n  string 3..7 \"é\"\n");
}

#[test]
fn packed_input_may_have_several_members() {
    let (folder, text) = (Folder::new(), long_json(100_000));
    let (start, rest) = text.as_bytes().split_at(1000);
    let skippable = vec![0x50, 0x2a, 0x4d, 0x18, 1, 0, 0, 0, 9];
    let padded = PACKERS
        .map(|(_, pack)| vec![pack(start), pack(b""), vec![0; 200_000], pack(rest), vec![0; 3]]);
    for parts in padded.into_iter().chain([vec![skippable, zstd(start), zstd(rest)]]) {
        folder.write("no-extension", parts.concat());
        folder.run("json no-extension --report r.json", "").ok();
        assert_eq!(folder.json("r.json")["tokens"], 300_005);
    }
}

#[test]
fn damaged_packing_is_an_io_error() {
    let (folder, text) = (Folder::new(), long_json(1000));
    for (name, packed) in PACKERS.map(|(name, pack)| (name, pack(text.as_bytes()))) {
        let trailing = format!(
            "the {name} data is whole, but has trailing bytes after it, from byte {} on: `junk`",
            packed.len() + 1
        );
        folder.run("json", [&packed[..], b"\0junk"].concat()).exits(2, &trailing);
        let mut flipped = packed.clone();
        flipped[packed.len() - 2] ^= 0x55;
        assert_ne!(folder.run("json", flipped).code, 0, "{name}");
        // Shorter than its magic, it would not be known as packed.
        let least = if ["gzip", "zstd"].contains(&name) { 5 } else { 10 };
        for length in [least, 10, packed.len() / 2, packed.len() - 1] {
            folder.run("json", &packed[..length]).exits(2, &format!("the {name} data is cut off"));
        }
    }
    let mut packed = gzip(text.as_bytes());
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    folder.run("json", packed).exits(2, "unpacking gzip failed");
}

/// A block of BGZF, with other subfields before its own. With no bytes it is the end marker.
fn bgzf_block(bytes: &[u8], other_subfields: &[u8]) -> Vec<u8> {
    let block = |size: usize| {
        let extra = [other_subfields, b"BC\x02\0", &(size as u16).to_le_bytes()].concat();
        let builder = flate2::GzBuilder::new().extra(extra);
        let mut encoder = builder.write(Vec::new(), flate2::Compression::default());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    block(block(0).len() - 1)
}

#[test]
fn bgzf_that_is_cut_between_two_blocks_is_an_io_error() {
    const MISSING: &str = "the BGZF data is cut off: its end marker is missing";
    let folder = Folder::new();
    for subfields in [&b""[..], b"XY\x03\0abc"] {
        let [rows, end] = [&b"1\n2\n"[..], b""].map(|it| bgzf_block(it, subfields));
        let (rows, end, plain) = (&rows[..], &end[..], &gzip(b"3\n")[..]);
        for whole in [&[rows, rows, end][..], &[end], &[rows, end, rows, end], &[rows, end, plain]]
        {
            folder.run("jsonl", whole.concat()).ok();
        }
        for cut in [&[rows][..], &[rows, rows], &[rows, end, rows], &[rows, plain], &[rows, &[0]]] {
            folder.run("jsonl", cut.concat()).exits(2, MISSING);
            folder.write("whole.gz", [rows, end].concat()).write("cut.gz", cut.concat());
            folder.run("jsonl whole.gz cut.gz --on-error skip -o out.arrow", "").exits(2, MISSING);
            assert!(!folder.path("out.arrow").exists());
        }
    }
}

#[test]
fn a_window_counts_against_the_budget() {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(26).unwrap();
    encoder.write_all(b"[1]").unwrap();
    let folder = Folder::new();
    for packed in [encoder.finish().unwrap(), liblzma::encode_all(&b"[1]"[..], 9).unwrap()] {
        folder.run("json", &packed).ok();
        folder.run("json --memory 64MiB", &packed).exits(2, "raise --memory");
    }
    folder.run("json --memory 1MiB", liblzma::encode_all(&b"[1]"[..], 6).unwrap()).ok();
}

#[test]
fn input_may_only_look_packed() {
    let folder = Folder::new();
    let run = folder.run("lines.llp --no-decompress --emit tree", b"\x1f\x8b\x08!");
    assert_eq!(run.ok().text(), "Lines\n  line 0..4 \\u{1f}\\x8B\\u{8}!\n");

    folder.run("lines.llp", "BZh9 is text").ok();

    let words: Vec<_> = (0..140).map(|number| format!("\"w{number}\"")).collect();
    folder.write("words.llp", format!("S -> W*. W -> {}.", words.join(" | ")));
    folder.write("tokens", [0x1f, 0x8b, 8, 0]).write("tokens.gz", gzip(&[0x1f, 0x8b, 8, 0]));
    let reports =
        folder.run("words.llp --input u8 tokens tokens.gz --format jsonl", "").ok().json_lines();
    assert_eq!([&reports[0]["tokens"], &reports[1]["tokens"]], [4, 4]);
}

#[test]
fn each_of_several_inputs_has_its_verdict() {
    let folder = Folder::new();
    folder.write("good", "a").write("bad", "a+");
    assert_eq!(
        folder.run("sums.llp good -", "a").ok().text(),
        "good: accepted\n<stdin>: accepted\n"
    );
    assert_eq!(
        folder.run("sums.llp bad good", "").exits(1, "bad:1:3").text(),
        "bad: rejected\ngood: accepted\n"
    );

    let run = folder
        .run("sums.llp missing bad good --report r.jsonl", "")
        .exits(2, "cannot read missing");
    assert_eq!(run.text(), "missing: failed\nbad: rejected\ngood: accepted\n");
    let summary = |line: &str| {
        let report: serde_json::Value = serde_json::from_str(line).unwrap();
        json!([
            report["input"],
            report["accepted"],
            report["error"]["offset"],
            report["failure"].is_string()
        ])
    };
    let expected = [
        json!(["missing", false, null, true]),
        json!(["bad", false, 2, false]),
        json!(["good", true, null, false]),
    ];
    assert_eq!(folder.read("r.jsonl").lines().map(summary).collect::<Vec<_>>(), expected);
}

#[test]
fn results_of_several_inputs_are_told_apart() {
    let folder = Folder::new();
    folder.write("one", "1").write("bad", "[1,2,3,4,5").write("two", "null");
    let run = |options| {
        folder
            .run(&format!("json one bad two {options}"), "")
            .exits(1, "bad: rejected\ntwo: accepted")
    };
    let trees = "==> one <==\nNumber\n  number 0..1 1\n==> two <==\nNull\n  \"null\" 0..4\n";
    assert_eq!(run("--emit tree").text(), trees);
    let rows =
        [json!({ "input": "one", "production": 3 }), json!({ "input": "two", "production": 6 })];
    assert_eq!(run("--emit left-parse --format jsonl").json_lines(), rows);
    assert_eq!(run("--emit tree --format dot").text().matches("digraph").count(), 2);
    assert_eq!(run("--emit tree --format arrow").text(), "");
}
