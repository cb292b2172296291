//! Selection in the shaders: what comes back, and what faults do to it.

use llp::{Backend, Engine, Method, Table};
use llp_gpu::{Fault, Preset, Settings};
use llp_tests::tables::{rows, spec};

use crate::rig::{builder, json, settings};

const COLUMNS: [&str; 4] = ["id=.id", "who=.user.name", "n=.user.n", "first=.tags[0]"];

/// Records of some forty fields. Every seventh spells a wanted key with an escape.
fn wide_records(count: usize) -> String {
    let others = |from: usize| {
        (from..from + 18)
            .map(|at| format!(r#""name{at}": "a few words""#))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let record = |n: usize| {
        let (name, a, b) =
            (if n.is_multiple_of(7) { "n\\u0061me" } else { "name" }, others(n % 5), others(30));
        format!(
            r#"{{{a}, "user": {{"id": 0, "{name}": "u{n}", {b}, "n": {n}}}, "id": {n}, "tags": ["t{n}"]}}"#
        )
    };
    format!("[{}]", (0..count).map(record).collect::<Vec<_>>().join(",\n"))
}

#[track_caller]
fn table(engine: &Engine, count: usize) -> Table {
    let table =
        engine.table(&wide_records(count), &spec(engine.grammar(), &COLUMNS).unwrap()).unwrap();
    let wanted = (0..count).map(|n| serde_json::json!([n, format!("u{n}"), n, format!("t{n}")]));
    assert!(rows(&table.batches).into_iter().eq(wanted), "{engine:?}");
    assert_ne!(table.reports[0].backend, Backend::Cpu);
    table
}

#[test]
fn wide_records_with_escaped_keys() {
    for (method, preset) in [(Method::Llp, Preset::Hardware), (Method::Nested, Preset::Software)] {
        table(&builder(&json(method), settings(preset, true)).open().unwrap(), 12);
        let engine =
            builder(&json(method), settings(preset, false)).time_stages(true).open().unwrap();
        let profile = table(&engine, 400).reports.remove(0).profile.unwrap();
        assert!(profile.output_bytes * 7 < profile.input_bytes, "{profile:?}");
        assert!(profile.stages.iter().all(|(name, _)| !name.starts_with("tree")), "{profile:?}");
    }
}

#[test]
fn whichever_dispatch_is_lost_the_table_is_the_same() {
    let retries = |&dispatch: &usize| {
        let fault = Some(Fault::MissingStamp { job: 1, times: 1, dispatch });
        let engine =
            builder(&json(Method::Llp), Settings { fault, ..Settings::default() }).chunk_size(9000);
        table(&engine.open().unwrap(), 30).reports[0].retries
    };
    let dispatches = (0..).take_while(|dispatch| retries(dispatch) == 1).count();
    assert!(dispatches >= 16, "only {dispatches} dispatches were lost");
}
