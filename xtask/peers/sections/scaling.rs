//! llp against itself: by threads, by method and by depth of nesting. Results are streamed.

use anyhow::{Result, ensure};
use llp::{Backend, Emit, Engine, Grammar, Method};

use crate::case::{Case, checked_left_parse, device_label, roomy, stream, token_input};
use crate::results::Bound::{AtLeast, AtMost};
use crate::timing::race;
use crate::{Bench, inputs};

#[derive(Clone, Copy)]
enum Work {
    Parse,
    Tree,
}

impl Work {
    fn name(self) -> &'static str {
        match self {
            Self::Parse => "tokens → left parse",
            Self::Tree => "text → tree",
        }
    }

    fn run(self, engine: &Engine, case: &Case) -> Result<()> {
        match self {
            Self::Parse => stream(engine, token_input(&case.tokens), Emit::LeftParse).map(drop),
            Self::Tree => stream(engine, &case.text, Emit::Tree).map(drop),
        }
    }

    fn check(self, engine: &Engine, case: &Case) -> Result<()> {
        match self {
            Self::Parse => _ = checked_left_parse(engine, &case.tokens)?,
            Self::Tree => {
                let wanted = roomy(&case.grammar, Backend::Sequential)?.tree(&case.text)?;
                ensure!(engine.tree(&case.text)? == wanted, "the tree differs from `sequential`'s");
            }
        }
        Ok(())
    }
}

fn label(engine: &Engine) -> Result<String> {
    Ok(device_label(&engine.check("[]")?))
}

/// Two independent runs show what two cores of this machine can give at best.
pub fn threads(bench: &mut Bench, case: &Case) -> Result<()> {
    let open = |count| Engine::builder(&case.grammar).backend(Backend::Cpu).threads(count).open();
    let (first, second, both) = (open(1)?, open(1)?, open(2)?);
    for work in [Work::Parse, Work::Tree] {
        work.check(&first, case)?;
        work.check(&both, case)?;
        let mut side_by_side = || {
            std::thread::scope(|scope| {
                let other = scope.spawn(|| work.run(&second, case));
                work.run(&first, case).and(other.join().expect("parsing does not panic"))
            })
        };
        let [one, two, pair] = race(
            bench.runs,
            [&mut || work.run(&first, case), &mut || work.run(&both, case), &mut side_by_side],
        )?;
        let (name, ratio) = (work.name(), pair * 0.5 / two);
        let cells = [
            ("One thread", case.megatokens_per(one)),
            ("Two threads", case.megatokens_per(two)),
            ("Two independent runs", case.megatokens_per(pair * 0.5)),
            ("Ratio", ratio),
        ];
        bench.results.row(&format!("Threads, {name}, M tokens/s"), &case.name, &cells);
        let target = format!("JSON {name}, two threads ÷ two independent runs");
        bench.results.target(&target, &case.name, AtLeast(0.9), ratio);
    }
    Ok(())
}

/// Each kind of work on `cpu` and on the GPU.
fn backends_and_work(bench: &Bench) -> Vec<(Backend, Work)> {
    let backends = [Backend::Cpu].into_iter().chain(bench.gpu);
    backends.flat_map(|backend| [(backend, Work::Parse), (backend, Work::Tree)]).collect()
}

pub fn nested(bench: &mut Bench, case: &Case) -> Result<()> {
    let grammar = Grammar::builder().method(Method::Nested).builtin("json")?;
    for (backend, work) in backends_and_work(bench) {
        let (by_window, by_state) = (case.engine(backend)?, Engine::open(&grammar, backend)?);
        work.check(&by_window, case)?;
        work.check(&by_state, case)?;
        let [llp, nested] = race(
            bench.runs,
            [&mut || work.run(&by_window, case), &mut || work.run(&by_state, case)],
        )?;
        let cells = [
            ("`llp`", case.megatokens_per(llp)),
            ("`nested`", case.megatokens_per(nested)),
            ("Ratio", llp / nested),
        ];
        let (name, device) = (work.name(), label(&by_window)?);
        bench.results.row(&format!("Methods, {name}, {device}, M tokens/s"), &case.name, &cells);
        let target = format!("JSON {name}, {device}, `nested` ÷ `llp`");
        bench.results.target(&target, &case.name, AtLeast(0.5), llp / nested);
    }
    Ok(())
}

pub fn depth(bench: &mut Bench) -> Result<()> {
    let deep = Case::new("deepest", "json", inputs::deepest_json(bench.size))?;
    let flat = Case::new("flat", "json", inputs::flat_json(bench.size))?;
    for (backend, work) in backends_and_work(bench) {
        let engine = roomy(&deep.grammar, backend)?;
        work.check(&engine, &deep)?;
        work.check(&engine, &flat)?;
        let [on_deep, on_flat] =
            race(bench.runs, [&mut || work.run(&engine, &deep), &mut || work.run(&engine, &flat)])?;
        let (deep_rate, flat_rate) = (deep.megatokens_per(on_deep), flat.megatokens_per(on_flat));
        let (slowdown, name, device) = (flat_rate / deep_rate, work.name(), label(&engine)?);
        let cells = [("Deepest", deep_rate), ("Flat", flat_rate), ("Slowdown", slowdown)];
        bench.results.row(
            &format!("Nesting, {name}, M tokens/s"),
            &format!("JSON, {device}"),
            &cells,
        );
        let target = format!("Time a token, {name}, {device}, deepest ÷ flat");
        bench.results.target(&target, "JSON", AtMost(3.0), slowdown);
    }
    Ok(())
}
