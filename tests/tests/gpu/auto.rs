//! `auto` keeps a GPU only if it is right, and faster.

use llp::{Backend, Emit, Engine, Grammar, Input, InputFormat, Method, Report};
use llp_gpu::{Fault, Settings};
use llp_tests::tables::{rows, spec};

use crate::rig::{builder, checked, json, records, token_stream};

const CHUNK: usize = 4000;
/// So large and so small that no timing can matter.
const FASTER: f64 = 1e12;
const SLOWER: f64 = 1e-12;

fn auto(grammar: &Grammar, bias: f64, fault: Option<Fault>) -> Engine {
    let settings = Settings {
        fault,
        auto_threshold: Some(4 * CHUNK as u64),
        auto_bias: Some(bias),
        software_is_hardware: true,
        ..Settings::default()
    };
    builder(grammar, settings).backend(Backend::Auto).chunk_size(CHUNK).open().unwrap()
}

/// The result must be right.
#[track_caller]
fn parse<'a>(engine: &Engine, input: impl Fn() -> Input<'a>, emit: Emit) -> Report {
    checked(engine, input, emit).unwrap()
}

#[track_caller]
fn assert_chose(report: &Report, is_gpu: bool, saying: &str) {
    let reason = report.backend_reason.as_deref().unwrap_or_default();
    assert!(report.backend.is_gpu() == is_gpu && reason.contains(saying), "{report:?}");
    assert_eq!(report.adapter.is_some(), is_gpu);
}

#[test]
fn the_faster_one_finishes_and_the_report_has_both_speeds() {
    let text = records(900);
    for (method, bias) in [(Method::Llp, FASTER), (Method::Nested, FASTER), (Method::Llp, SLOWER)] {
        let (grammar, is_gpu) = (json(method), bias == FASTER);
        let (engine, tokens) = (auto(&grammar, bias, None), token_stream(&grammar, &text));
        let saying = if is_gpu { "was faster on this input" } else { "was not clearly faster" };
        for emit in [Emit::Check, Emit::Tokens, Emit::RightParse, Emit::Tree] {
            let report = parse(&engine, || Input::reader(text.as_bytes()), emit);
            assert_chose(&report, is_gpu, saying);
            assert_eq!(report.backend_reason.unwrap().matches("MB/s").count(), 2);
            assert!(report.notes.is_empty() && report.profile.unwrap().jobs > 2);
        }
        let report =
            parse(&engine, || Input::bytes(&tokens).format(InputFormat::U16), Emit::LeftParse);
        assert!(report.profile.is_some() && report.notes.is_empty(), "{report:?}");
    }
}

/// The check must not take a seam in another place for a difference.
#[test]
fn a_table_passes_the_check() {
    let lines = "a,\"b\"\"\",,7\n,,,\n".repeat(6000);
    for (name, text, columns) in [
        ("json", records(900), &["id=.id", "list:raw=.list", "on:raw[]=.inner.on[]"][..]),
        ("csv", format!("w,x,y,z\n{lines}"), &[]),
        (
            "xml",
            format!("<r>{}</r>", r#"<p n=""><t/><u>x</u></p>"#.repeat(4000)),
            &["t=.t", "u=.u", "n=.@n"],
        ),
    ] {
        let grammar = Grammar::builtin(name).unwrap();
        let table =
            |engine: Engine| engine.table(&text, &spec(&grammar, columns).unwrap()).unwrap();
        let (found, wanted) = (
            table(auto(&grammar, FASTER, None)),
            table(Engine::open(&grammar, Backend::Sequential).unwrap()),
        );
        assert_chose(&found.reports[0], true, "was faster");
        assert!(rows(&found.batches) == rows(&wanted.batches), "{name}");
    }
}

/// Strings become numbers, which changes no verdict here.
#[test]
fn nothing_is_delivered_from_a_gpu_that_is_wrong() {
    let text = format!("[{}0]", r#"1,"a","#.repeat(20_000));
    let engine = auto(&json(Method::Llp), FASTER, Some(Fault::WrongTerminals));
    for emit in [Emit::Tokens, Emit::LeftParse, Emit::Tree] {
        let report = parse(&engine, || Input::from(&text), emit);
        assert_chose(&report, false, "differs from the CPU's");
        assert!(report.notes[0].contains("going on with the CPU"), "{report:?}");
    }
}

#[test]
fn a_gpu_that_fails_is_left_and_the_report_says_so() {
    let text = records(900);
    let stamps = |job| Fault::MissingStamp { job, times: u64::MAX, dispatch: 0 };
    for fault in
        [Fault::Loss { job: 0 }, Fault::Loss { job: 6 }, Fault::OutOfMemory { above: 0 }, stamps(6)]
    {
        let report = parse(
            &auto(&json(Method::Llp), FASTER, Some(fault)),
            || Input::from(&text),
            Emit::Tree,
        );
        assert_chose(&report, false, "failed");
        assert!(report.notes[0].contains("going on with the CPU"), "{report:?}");
    }
}

#[test]
fn the_report_says_why_no_gpu_was_tried() {
    let (grammar, text) = (json(Method::Llp), records(900));
    let engine = auto(&grammar, FASTER, None);
    assert_chose(&engine.check("[1]").unwrap(), false, "too small");
    assert_chose(
        &auto(&json(Method::Lalr), FASTER, None).check(&text).unwrap(),
        false,
        "LR parsing",
    );
    assert_eq!(
        Engine::open(&grammar, Backend::Cpu).unwrap().check("1").unwrap().backend_reason,
        None
    );

    let settings =
        Settings { auto_threshold: Some(0), auto_bias: Some(FASTER), ..Settings::default() };
    let report = builder(&grammar, settings)
        .backend(Backend::Auto)
        .chunk_size(CHUNK)
        .open()
        .unwrap()
        .check(&text)
        .unwrap();
    let has_hardware = llp_gpu::adapters().iter().any(|adapter| !adapter.software);
    assert_chose(
        &report,
        has_hardware,
        if has_hardware { "was faster" } else { "no hardware GPU" },
    );
}

#[test]
fn an_error_at_any_point_of_the_trial_is_the_same_error() {
    let (text, engine) = (records(500), auto(&json(Method::Llp), FASTER, None));
    for at in (0..text.len()).step_by(CHUNK) {
        let comma = at + text.as_bytes()[at..].iter().position(|&byte| byte == b',').unwrap();
        let bad = format!("{}]]]{}", &text[..comma], &text[comma..]);
        assert!(parse(&engine, || Input::from(&bad), Emit::Tree).notes.is_empty());
    }
}
