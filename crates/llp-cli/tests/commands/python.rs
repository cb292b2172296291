//! NumPy and pyarrow open the outputs. `cargo xtask test` installs them.

use crate::support::{Folder, Outcome, long_json};

#[track_caller]
pub fn python(folder: &Folder, script: &str) -> String {
    let child = folder.command("python3").args(["-c", script]).spawn().unwrap();
    Outcome::of(child).ok().text().to_owned()
}

#[test]
fn arrow_and_npy_hold_the_rows_of_the_json_lines() {
    let folder = Folder::new();
    folder.write("long.json", long_json(12_000)).write("short.json", r#"{"é\n": null}"#);
    for (case, inputs) in [("one", "long.json"), ("many", "short.json long.json short.json")] {
        for emit in ["tokens", "left-parse", "right-parse", "tree"] {
            for format in ["jsonl", "arrow", "npy"] {
                let options = format!("json {inputs} --quiet --emit {emit}");
                folder.run(&format!("{options} -o {case}-{emit}.{format}"), "").ok();
                let piped =
                    folder.run(&format!("{options} --format {format} --chunk-size 1001"), "").ok();
                assert!(
                    piped.stdout
                        == std::fs::read(folder.path(&format!("{case}-{emit}.{format}"))).unwrap()
                );
            }
        }
    }
    let script = r#"
import json, numpy, pyarrow.ipc
TERMINALS = ["string", "number"] + [f'"{word}"' for word in "{ , } [ ] true false null :".split()]
for case in ["one", "many"]:
    for emit in ["tokens", "left-parse", "right-parse", "tree"]:
        rows = [json.loads(line) for line in open(f"{case}-{emit}.jsonl")]
        table = pyarrow.ipc.open_file(f"{case}-{emit}.arrow").read_all()
        table.validate(full=True)
        assert [{k: v for k, v in row.items() if v is not None} for row in table.to_pylist()] == rows
        array = numpy.load(f"{case}-{emit}.npy")
        for field in array.dtype.names or ["production"]:
            values = (array[field] if array.dtype.names else array).tolist()
            if field == "input":
                assert [["short.json", "long.json", "short.json"][n] for n in values] == [row[field] for row in rows]
            elif field == "terminal":
                names = [row.get("terminal", row.get("name")) for row in rows]
                assert values == [TERMINALS.index(name) if name in TERMINALS else -1 for name in names]
            else:
                assert values == [row.get(field, -1) for row in rows]
        if emit == "tree":
            print(table.column_names, array.dtype.names, len(rows))
"#;
    let expected = "\
['parent', 'name', 'production', 'start', 'end'] ('parent', 'production', 'terminal', 'start', 'end') 48008
['input', 'parent', 'name', 'production', 'start', 'end'] ('input', 'parent', 'production', 'terminal', 'start', 'end') 48024
";
    assert_eq!(python(&folder, script), expected);
}

#[test]
fn arrow_holds_text_and_empty_results() {
    let folder = Folder::new();
    folder.run("lines.llp --emit tree --with-text -o text.feather", b"\xc3\xa9\x1b\n\xff").ok();
    folder.run("lines.llp --emit tokens -o empty.arrow", "").ok();
    folder.run("lines.llp --emit tokens -o empty.npy", "").ok();
    let script = r#"
import numpy, pyarrow.ipc
print(ascii(pyarrow.ipc.open_file("text.feather").read_all()["text"].to_pylist()))
print(pyarrow.ipc.open_file("empty.arrow").read_all().shape, numpy.load("empty.npy").shape)
numpy.save("tokens.npy", numpy.array([1, 0, 1]))
"#;
    assert_eq!(python(&folder, script), "[None, '\\xe9\\x1b', '\\ufffd']\n(0, 3) (0,)\n");
    let run = folder.run("sums.llp tokens.npy --input npy --emit left-parse", "");
    assert_eq!(run.ok().text(), "0\n3\n1\n3\n2\n");
}

#[test]
fn the_queries_in_the_docs_work() {
    let folder = Folder::new();
    folder.write("data.json", r#"[{"id": 1, "tag": "id"}, {"id": 2}]"#);
    let docs =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/formats.md"))
            .unwrap();
    for command in docs.lines().filter_map(|line| line.strip_prefix("llp-run json data.json ")) {
        folder.run(&format!("json data.json {command}"), "").ok();
    }
    let blocks = docs.split("```python\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let printed: Vec<_> = blocks.map(|script| python(&folder, script)).collect();
    assert_eq!(printed, ["\"id\" 2\n\"tag\" 1\n", "[1.0, 2.0]\n"]);
}
