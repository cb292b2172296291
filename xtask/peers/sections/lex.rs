//! JSON text to tokens, beside logos.
//!
//! Both sides write each token's terminal, start and end, and drop them batch by batch. llp also
//! validates UTF-8, which logos is spared by reading a `str`.

use std::hint::black_box;

use anyhow::{Result, ensure};
use llp::{Backend, Batch, Emit, Engine, Grammar};

use crate::case::{Case, stream};
use crate::results::Bound::AtLeast;
use crate::timing::race;
use crate::{Bench, logos_json};

pub fn measure(bench: &mut Bench, case: &Case) -> Result<()> {
    let grammar = Grammar::builder().lexer_only(true).builtin("json")?;
    let engine = Engine::open(&grammar, Backend::Cpu)?;
    let (mut wanted, mut found) = (Vec::new(), Vec::new());
    logos_json::lex(&case.text, |batch| wanted.extend_from_slice(batch))?;
    engine.stream(&case.text, Emit::Tokens, |batch| {
        if let Batch::Tokens(batch) = batch {
            found.extend(
                batch.iter().map(|t| [t.terminal.0, t.span.start as u32, t.span.end as u32]),
            );
        }
        Ok(())
    })?;
    ensure!(found == wanted, "logos and llp find different tokens");
    drop((found, wanted));

    let [logos, llp] = race(
        bench.runs,
        [&mut || logos_json::lex(&case.text, |batch| _ = black_box(batch)), &mut || {
            stream(&engine, &case.text, Emit::Tokens).map(drop)
        }],
    )?;
    let cells = [
        ("llp", case.megabytes_per(llp)),
        ("logos", case.megabytes_per(logos)),
        ("Ratio", logos / llp),
    ];
    bench.results.row("Text → tokens, `cpu`, MB/s", &case.name, &cells);
    bench.results.compare("JSON to tokens", "logos", &case.name, [cells[0].1, cells[1].1]);
    bench.results.target(
        "JSON text → tokens, `cpu` ÷ logos",
        &case.name,
        AtLeast(2.0),
        logos / llp,
    );
    Ok(())
}
