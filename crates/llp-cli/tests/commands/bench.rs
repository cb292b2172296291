use serde_json::{Value, json};

use crate::support::{Folder, long_json};

const ON_CPU: &str = "--backend sequential,cpu --runs 3 --patience 60 --json b.json";

fn column(rows: &Value, field: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[field].clone()).collect()
}

#[test]
fn random_sentences_are_timed_at_each_size() {
    let folder = Folder::new();
    let run = folder.bench(&format!("json --sizes 40000,10000 --emit tree {ON_CPU}")).ok();
    assert!(
        run.text().starts_with("json, LLP(1,3): text to tree, on random sentences"),
        "{}",
        run.text()
    );
    let figures = folder.json("b.json");
    assert_eq!(column(&figures["backends"], "backend"), json!(["sequential", "cpu"]));
    for (at, wanted) in [10_000.0, 40_000.0].into_iter().enumerate() {
        let timing = &figures["backends"][1]["parse"][at];
        let number = |field: &str| timing[field].as_f64().unwrap();
        assert!((0.9..1.5).contains(&(number("bytes") / wanted)));
        assert_eq!(timing["median_seconds"], timing["seconds"][1]);
        assert!(
            (number("mb_per_second") * number("median_seconds") * 1e6 - number("bytes")).abs()
                < 0.01
        );
    }
    folder.bench(&format!("json --input u16 --sizes 1000 {ON_CPU}")).ok();
    let size = &folder.json("b.json")["sizes"][0];
    assert_eq!(size["bytes"], 2 * size["tokens"].as_u64().unwrap());
}

#[test]
fn an_input_is_timed_whole_and_by_its_prefixes() {
    let folder = Folder::new();
    folder.write("<a&b>.json", long_json(12_000));
    folder.bench(&format!("json <a&b>.json --plot b.svg {ON_CPU}")).ok();
    let sizes = &folder.json("b.json")["sizes"];
    assert_eq!(column(sizes, "bytes"), json!([4096, 16384, 36005]));
    assert_eq!(column(sizes, "tokens"), json!([4096, 16384, 36005]));
    assert_eq!(column(sizes, "prefix"), json!([true, true, false]));
    assert!(folder.read("b.svg").contains("&lt;a&amp;b&gt;.json"));
    folder.run("xml b.svg", "").ok();
}

#[test]
fn a_table_is_timed_even_if_it_outgrows_its_types() {
    let folder = Folder::new();
    folder.write("in", "n\n".to_owned() + &"1\n".repeat(50_000) + "x\n");
    let run = folder
        .bench("csv in --emit table --sizes 100004 --backend cpu --runs 1 --json b.json")
        .ok();
    assert!(run.text().contains("MB/s: one run."), "{}", run.text());
    let checked = &folder.json("b.json")["sizes"][0]["checked_bytes"];
    assert!(checked == 65_536 || checked == 100_004, "{checked}");
}

#[test]
fn an_lr_grammar_is_timed_on_the_cpu_and_on_whole_inputs() {
    let folder = Folder::new();
    folder.write("in", "a+".repeat(10_000) + "a");
    folder.bench("left.llp in --runs 1 --json b.json --plot b.svg").exits(0, "note: using");
    let figures = folder.json("b.json");
    assert_eq!(column(&figures["backends"], "backend"), json!(["sequential", "cpu"]));
    assert_eq!(column(&figures["sizes"], "bytes"), json!([20_001]));
}

#[test]
fn sizes_stop_where_the_grammar_or_the_patience_does() {
    let folder = Folder::new();
    folder.write("one.llp", r#"S -> "a" "b"."#);
    for arguments in ["one.llp --patience 60", "json --patience 0"] {
        folder
            .bench(&format!("{arguments} --backend cpu --runs 1 --json b.json --plot b.svg"))
            .ok();
        assert_eq!(folder.json("b.json")["sizes"].as_array().unwrap().len(), 1);
    }
}

#[test]
fn nothing_is_timed_or_written_after_a_mistake() {
    let folder = Folder::new();
    folder.write("bad", "[1,]").write("empty", "");
    for (arguments, code, saying) in [
        ("json bad", 1, "bad:1:4"),
        ("json empty", 2, "nothing to time"),
        ("json missing", 2, "cannot read missing"),
        ("json --sizes 3GiB", 2, "from 1 to 2GiB"),
        ("json --runs 0", 2, "--runs"),
        ("json --plot b.png", 2, "SVG"),
        ("json --plot no/such.svg", 2, "cannot write"),
        ("left.llp --backend vulkan", 2, "CPU only"),
    ] {
        assert_eq!(
            folder.bench(&format!("{arguments} --json b.json")).exits(code, saying).text(),
            ""
        );
    }
    assert_eq!(folder.names(), ["bad", "empty"]);
}
