//! Counts the keys of a JSON document: `cargo run --example keys -- FILE [BACKEND]`.

use std::collections::BTreeMap;
use std::error::Error;

use llp::{Backend, Engine, Grammar};

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let text = match arguments.next() {
        Some(path) => std::fs::read_to_string(path)?,
        None => r#"[{"id": 1, "tags": []}, {"id": 2}]"#.to_owned(),
    };
    let backend = arguments.next().map_or(Ok(Backend::Auto), |name| name.parse())?;

    let engine = Engine::open(&Grammar::builtin("json")?, backend)?;
    let tree = engine.tree(&text)?;

    let mut counts = BTreeMap::new();
    for member in tree.nodes().filter(|node| node.name() == "Member") {
        let key = member.children().next().and_then(|key| key.text(&text));
        *counts.entry(key.unwrap_or_default()).or_insert(0) += 1;
    }
    for (key, count) in counts {
        println!("{count:8} {key}");
    }
    Ok(())
}
