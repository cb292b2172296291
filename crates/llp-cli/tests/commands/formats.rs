use std::collections::HashMap;
use std::io::Cursor;

use arrow_array::cast::AsArray;
use arrow_ipc::reader::FileReader;
use serde_json::json;

use crate::support::{Folder, long_json};

const MEMBER: &str = r#"{"a": 12}"#;
const AWKWARD: &[u8] = b"a\"\\&lt;\t\x1b[0m\x7f\xc2\x9b\xe2\x80\xae\xff\xc3\xa9";
const ON_CPU: &[&str] = &["--chunk-size 20001 --threads 3", "--backend sequential"];

#[test]
fn parses_are_a_production_a_line() {
    let folder = Folder::new();
    let run = |options| folder.run(&format!("sums.llp {options}"), "a+[a]").ok();
    assert_eq!(run("--emit left-parse").text(), "0\n3\n1\n4\n0\n3\n2\n2\n");
    assert_eq!(run("--emit right-parse").text(), "3\n3\n2\n0\n4\n2\n1\n0\n");
    let expected = [0, 3, 1, 4, 0, 3, 2, 2].map(|number| json!({ "production": number }));
    assert_eq!(run("--emit left-parse --format jsonl").json_lines(), expected);
    assert_eq!(run("--emit tree --format null").text(), "");
}

#[test]
fn tokens_as_a_table_and_as_json_lines() {
    let folder = Folder::new();
    let table = r#"     start         end  terminal  text
         0           1  "{"       {
         1           4  string    "a"
         4           5  ":"       :
         6           8  number    12
         8           9  "}"       }
"#;
    assert_eq!(folder.run("json --emit tokens", MEMBER).ok().text(), table);
    let tokens = folder.run("json --emit tokens --format jsonl", MEMBER).ok().json_lines();
    assert_eq!(tokens.len(), 5);
    let repeated = folder.run("json --emit tokens", "[[1],2]").ok();
    let texts = repeated.text().lines().skip(1).map(|row| &row[34..]);
    assert_eq!(texts.collect::<Vec<_>>(), ["[", "[", "1", "]", ",", "2", "]"]);
    assert_eq!(tokens[2], json!({ "terminal": "\":\"", "start": 4, "end": 5 }));
    let table = "     start         end  terminal\n         0           1  \"a\"\n";
    assert_eq!(folder.run("sums.llp --input u8 --emit tokens", [1]).ok().text(), table);
}

#[test]
fn a_tree_as_text_and_as_json_lines() {
    let folder = Folder::new();
    let tree = r#"Object
  "{" 0..1
  Member
    string 1..4 "a"
    ":" 4..5
    Number
      number 6..8 12
  "}" 8..9
"#;
    assert_eq!(folder.run("json --emit tree", MEMBER).ok().text(), tree);
    let nodes = [
        json!({ "parent": 0, "name": "Object", "production": 0 }),
        json!({ "parent": 0, "name": "\"{\"", "start": 0, "end": 1 }),
        json!({ "parent": 0, "name": "Member", "production": 7 }),
        json!({ "parent": 2, "name": "string", "start": 1, "end": 4 }),
        json!({ "parent": 2, "name": "\":\"", "start": 4, "end": 5 }),
        json!({ "parent": 2, "name": "Number", "production": 3 }),
        json!({ "parent": 5, "name": "number", "start": 6, "end": 8 }),
        json!({ "parent": 0, "name": "\"}\"", "start": 8, "end": 9 }),
    ];
    assert_eq!(folder.run("json --emit tree --format jsonl", MEMBER).ok().json_lines(), nodes);
}

#[test]
fn a_tree_as_a_graph() {
    let graph = r#"digraph tree {
  ordering=out;
  n0 [label="Array"];
  n1 [shape=box, label="\"[\""];
  n0 -> n1;
  n2 [label="Number"];
  n0 -> n2;
  n3 [shape=box, label="number\n7"];
  n2 -> n3;
  n4 [shape=box, label="\"]\""];
  n0 -> n4;
}
"#;
    let folder = Folder::new();
    folder.run("json --emit tree -o tree.dot", "[7]").ok();
    assert_eq!(folder.read("tree.dot"), graph);
    let long =
        folder.run("lines.llp --emit tree --format dot", format!("a{}", "é".repeat(100))).ok();
    assert!(long.text().contains(&format!("\\na{}…\"]", "é".repeat(30))), "{}", long.text());
}

#[test]
fn token_text_is_escaped_for_each_format() {
    let folder = Folder::new();
    let run = |options| folder.run(&format!("lines.llp {options}"), AWKWARD).ok();
    let shown = r#"a"\\&lt;\t\u{1b}[0m\u{7f}\u{9b}\u{202e}\xFFé"#;
    assert_eq!(run("--emit tree").text(), format!("Lines\n  line 0..21 {shown}\n"));
    assert!(run("--emit tokens").text().ends_with(&format!("  {shown}\n")));
    let label = r#"line\na\"\\\\&amp;lt;\\t\\u{1b}[0m\\u{7f}\\u{9b}\\u{202e}\\xFFé"]"#;
    assert!(run("--emit tree --format dot").text().contains(label));
    let jsonl = run("--emit tokens --format jsonl --with-text");
    assert!(jsonl.text().contains(r"\t\u001b[0m\u007f\u009b\u202e"), "{}", jsonl.text());
    assert_eq!(jsonl.json_lines()[0]["text"], *String::from_utf8_lossy(AWKWARD));
}

#[test]
fn names_are_escaped_for_each_format() {
    let folder = Folder::new();
    let long = "x".repeat(60);
    folder.write("odd.llp", format!("S -> \"\u{202e}\\\\{long}\"."));
    for format in ["text", "jsonl", "dot"] {
        let run = folder
            .run(&format!("odd.llp --emit tree --format {format}"), format!("\u{202e}\\{long}"))
            .ok();
        assert!(
            run.text().is_ascii() && run.text().contains("202e") && run.text().contains(&long),
            "{}",
            run.text()
        );
    }
}

#[test]
fn a_deep_tree_has_short_lines() {
    const DEPTH: usize = 100_000;
    let input = "[".repeat(DEPTH) + &"]".repeat(DEPTH);
    let run = Folder::new().run("json --emit tree", input).ok();
    let lines: Vec<_> = run.text().lines().collect();
    assert_eq!(lines.len(), 3 * DEPTH);
    assert!(lines.iter().all(|line| line.len() < 100));
    assert_eq!(lines[2 * DEPTH], format!("{}[100000] \"]\" 100000..100001", " ".repeat(64)));
    assert_eq!(lines[3 * DEPTH - 1], "  \"]\" 199999..200000");
}

#[test]
fn the_text_of_a_huge_token_is_written_only_on_request() {
    let (folder, input) = (Folder::new(), "x".repeat(3 << 20));
    let tree = "Lines\n  line 0..3145728";
    assert_eq!(
        folder.run("lines.llp --emit tree --memory 1MiB", &input).ok().text(),
        format!("{tree}\n")
    );
    assert!(
        folder.run("lines.llp --emit tree --with-text", &input).ok().text()
            == format!("{tree} {input}\n")
    );
    folder
        .run("lines.llp --emit tree --with-text --memory 1MiB", &input)
        .exits(2, "raise --memory");
}

/// The text is cut for tasks at places that fall inside characters and inside broken ones.
#[test]
fn long_tokens_are_escaped_as_short_ones_are() {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(1));
    let parts: [&[u8]; 7] =
        [b"a", b"\"", "é".as_bytes(), "😀".as_bytes(), b"\x80", b"\xf0\x9f", b"\t"];
    let mut line =
        |count| -> Vec<u8> { (0..count).flat_map(|_| parts[rng.usize(..7)]).copied().collect() };
    let lines = [line(5), line(1_500_000), line(90_000), line(3)];
    let run = folder.run("lines.llp --emit tokens --format jsonl --with-text", lines.join(&b'\n'));
    let written = run.ok().json_lines();
    assert_eq!(written.len(), lines.len());
    for (token, line) in written.iter().zip(&lines) {
        assert!(token["text"] == *String::from_utf8_lossy(line));
    }
}

#[test]
fn a_short_token_keeps_its_text_while_a_huge_one_is_read() {
    let input = format!("[7,\"{}\"]", "x".repeat(3 << 20));
    let run = Folder::new().run("json --emit tree --memory 1MiB", input).ok();
    assert!(run.text().contains("number 1..2 7\n") && run.text().contains("string 3..3145733\n"));
}

#[test]
fn indentation_follows_the_parents() {
    let folder = Folder::new();
    let wide = format!("[{}[{}], 2]", "1,".repeat(300), long_json(3000));
    folder.write("a", &wide).write("b", format!("[{wide}, {wide}]"));
    let run =
        |format| folder.run(&format!("json b a --quiet --emit tree --format {format}"), "").ok();
    let mut expected = Vec::new();
    let mut by_input = HashMap::<String, Vec<usize>>::new();
    for node in run("jsonl").json_lines() {
        let depths = by_input.entry(node["input"].to_string()).or_default();
        let depth =
            depths.get(node["parent"].as_u64().unwrap() as usize).map_or(0, |above| above + 1);
        depths.push(depth);
        expected.push(2 * depth);
    }
    let text = run("text");
    let nodes = text.text().lines().filter(|line| !line.starts_with("==>"));
    assert!(nodes.map(|line| line.len() - line.trim_start().len()).eq(expected));
}

#[test]
fn indenting_a_recursive_list_counts_against_the_budget() {
    let (folder, input) = (Folder::new(), "a+".repeat(600_000) + "a");
    folder.run("sums.llp --emit tree --memory 1MiB -o /dev/null", &input).exits(2, "levels deep");
    folder.run("sums.llp --emit tree --memory 2MiB -o /dev/null", &input).ok();
}

/// Lines that end record batches early, grow as they are made UTF-8, and are longer than a chunk.
fn wide_lines() -> Vec<Vec<u8>> {
    let wide = |n: usize| b"\xff\xe2\x82 \xe2\x82\xac\t\"".repeat(n * n % 900 + 1);
    let long =
        |n: usize| [[&"é".repeat(200_000 * n).into_bytes()[..], b"\xff"].concat(), vec![b'x']];
    let invalid = b"\xf0\x9f\x98\x80\x80\x80\x80\x80\\x".repeat(300_000);
    (0..3000)
        .map(wide)
        .chain([invalid])
        .chain([7, 22, 1, 9, 9].into_iter().flat_map(long))
        .collect()
}

#[test]
fn arrow_holds_the_text_of_long_tokens() {
    let (folder, lines) = (Folder::new(), wide_lines());
    folder.write("in", lines.join(&b'\n'));
    let [file, others @ ..] = ["", ON_CPU[0], ON_CPU[1]].map(|options| {
        let arguments = format!("lines.llp in --emit tree --format arrow --with-text {options}");
        folder.run(&arguments, "").ok().stdout
    });
    assert!(others.iter().all(|other| *other == file));
    let reader = FileReader::try_new(Cursor::new(file), None).unwrap();
    let batches: Vec<_> = reader.map(Result::unwrap).collect();
    let texts = batches.iter().flat_map(|batch| batch["text"].as_string::<i64>());
    let lines = lines.iter().map(|line| Some(String::from_utf8_lossy(line)));
    assert!(texts.map(|text| text.map(Into::into)).eq([None].into_iter().chain(lines)));
    assert!(batches.len() > 3);
}

/// The peak memory of a run that succeeds.
#[cfg(target_os = "linux")]
fn peak_mib(folder: &Folder, arguments: &str) -> u32 {
    const PEAK_MIB: &str = "import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss >> 10)";
    let peak = folder.shell(&format!("python3 -c '{PEAK_MIB}' $RUN {arguments}")).ok();
    peak.text().trim().parse().unwrap()
}

#[cfg(target_os = "linux")]
#[test]
fn parquet_writes_a_long_row_within_the_budget() {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(0));
    let noise = String::from_iter((0..1_000_000).map(|_| rng.alphanumeric()));
    let short = String::from_iter((0..20_000).map(|n| format!("{n:080}x,b\n")));
    for (text, lengths) in [
        (format!("a,b\n{},b\n", noise.repeat(50)), "1 50000000 1"),
        (format!("a,b\n{short}{0},{0}\nc,d\n", noise.repeat(28)), "20002 29620001 28020001"),
    ] {
        folder.write("in", text);
        let peak = peak_mib(&folder, "csv in --emit table --memory 256MiB -o out.parquet");
        assert!(peak <= 256 + 32, "{peak}");
        let script = "import pyarrow.parquet
table = pyarrow.parquet.read_table('out.parquet')
print(len(table), *(sum(map(len, column.to_pylist())) for column in table))";
        assert_eq!(crate::python::python(&folder, script).trim(), lengths);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn arrow_does_not_copy_a_long_token() {
    let folder = Folder::new();
    folder.write("in", "x".repeat(80 << 20));
    let run = "lines.llp in --emit tokens --with-text --memory 100MiB -o out.arrow";
    let peak = peak_mib(&folder, run);
    assert!(peak <= 100 + 32, "{peak}");
    assert!(folder.path("out.arrow").metadata().unwrap().len() > 80 << 20);
}

/// These reach past the first mebibyte of output and the first record batch.
#[test]
fn large_results_depend_on_no_engine_option() {
    const ANYWHERE: &[&str] = &[ON_CPU[0], ON_CPU[1], "--backend vulkan"];
    let folder = Folder::new();
    let line = |n: usize| format!("{{\"n\": [{n}, \"{}\"], \"\": null}}\n", "é\\\\ ".repeat(n % 7));
    let c = "typedef int T;\nT f(T *p) { if (p) return p[0] + 1; else return sizeof(T); }\n";
    folder.write("long", (0..6000).map(line).collect::<String>()).write("long.c", c.repeat(600));
    folder.write("deep", "[{\"a\":".repeat(9000) + "1" + &"}]".repeat(9000));
    folder.write("wide", wide_lines()[..3001].join(&b'\n'));
    let all = ["tokens", "left-parse", "right-parse", "tree"];
    let cases = [
        ("jsonl long long", &all[..], ANYWHERE),
        ("json deep", &all[2..], ON_CPU),
        ("c long.c", &all[..], ON_CPU),
        ("lines.llp wide", &["tokens", "tree"], ON_CPU),
    ];
    let with_text = ["text --with-text", "jsonl --with-text", "arrow --with-text"];
    for (inputs, emits, others) in cases {
        for &emit in emits {
            let mut formats = vec!["text", "jsonl", "npy", "arrow"];
            formats.extend(with_text.iter().filter(|_| !emit.ends_with("parse")));
            formats.extend(["dot", "dot --with-text"].iter().filter(|_| emit == "tree"));
            for format in formats {
                let case = format!("{inputs} --quiet --emit {emit} --format {format}");
                let run = |options| folder.run(&format!("{case} {options}"), "").ok().stdout;
                let first = run("");
                others
                    .iter()
                    .for_each(|options| assert!(run(options) == first, "{case} {options}"));
            }
        }
    }
}
