//! Jobs in flight, the room that they get, and results that stay in mapped buffers.

use std::sync::{Arc, Mutex};

use llp::{Backend, Batch, Emit, Engine, EngineBuilder, Error, Grammar, Input, Method, Profile};
use llp_gpu::{Event, Fault, Observer, Preset, Settings};
use llp_tests::tables::{rows, spec};

use crate::rig::{Rig, builder, checked, json, records, settings};

type Trace = Arc<Mutex<Vec<Event>>>;

fn traced(grammar: &Grammar, settings: Settings) -> (EngineBuilder, Trace) {
    let trace = Trace::default();
    let seen = Arc::clone(&trace);
    let observer = Observer {
        wants_snapshots: false,
        on_event: Arc::new(move |event| seen.lock().unwrap().push(event)),
    };
    (builder(grammar, Settings { observer: Some(observer), ..settings }), trace)
}

/// The result must be right.
#[track_caller]
fn parse(engine: &Engine, text: &str, emit: Emit) -> Profile {
    let report = checked(engine, || text.into(), emit).unwrap();
    assert_eq!((report.retries, report.lexer_repairs), (0, 0));
    report.profile.unwrap()
}

/// Of the first `jobs`, each was submitted before the host last waited for the one before it.
#[track_caller]
fn assert_overlap(trace: &Trace, jobs: u64) {
    let trace = std::mem::take(&mut *trace.lock().unwrap());
    let submitted = trace.iter().enumerate().filter_map(|(at, event)| match *event {
        Event::Submitted { job } => Some((at, job)),
        _ => None,
    });
    let later: Vec<_> = submitted.take(jobs as usize).skip(1).collect();
    assert_eq!(later.len() as u64, jobs - 1);
    for (at, job) in later {
        let read = trace
            .iter()
            .rposition(|event| matches!(*event, Event::Awaited { job: it } if it + 1 == job));
        assert!(read.is_some_and(|read| at < read), "job {job} came late: {trace:?}");
    }
}

#[test]
fn the_next_job_is_submitted_before_this_one_is_read() {
    let text = records(3000);
    let (chunk, jobs) = (text.len().div_ceil(6), 6);
    for (method, separate_memory) in [(Method::Llp, true), (Method::Nested, false)] {
        let (builder, trace) = traced(
            &json(method),
            Settings { separate_memory, ..settings(Preset::Hardware, false) },
        );
        let engine = builder.chunk_size(chunk).open().unwrap();
        for emit in [Emit::Check, Emit::Tree] {
            // The first run finds the density.
            parse(&engine, &text, emit);
            trace.lock().unwrap().clear();
            let profile = parse(&engine, &text, emit);
            assert_eq!((profile.waits, profile.repeated_jobs), (profile.jobs, 0));
            assert_overlap(&trace, jobs);
        }
        let table = spec(engine.grammar(), &["id=.id"]).unwrap();
        engine.table(&text, &table).unwrap();
        trace.lock().unwrap().clear();
        assert_eq!(rows(&engine.table(&text, &table).unwrap().batches).len(), 3000);
        assert_overlap(&trace, jobs);
    }
}

#[test]
fn jobs_that_only_lex_overlap_too() {
    let (grammar, text) = (
        Grammar::builder().lexer_only(true).builtin("json").unwrap(),
        "\"some words\" ".repeat(9000),
    );
    let (builder, trace) = traced(&grammar, Settings::default());
    let profile = parse(&builder.chunk_size(text.len() / 4).open().unwrap(), &text, Emit::Tokens);
    assert_eq!((profile.jobs, profile.repeated_jobs), (4, 0));
    assert_overlap(&trace, 4);
}

/// Real files have a token for every 5 to 20 bytes; this has one for every 6.
fn like_real_json(bytes: usize) -> String {
    let record = r#"{"name": "some package of middling length", "source": "a registry that is somewhere else", "deps": [{"req": "^0.4", "optional": false}]}"#;
    format!("[{}]", vec![record; bytes / record.len()].join(",\n "))
}

#[test]
fn a_chunk_of_16_mib_takes_at_most_20_dispatches_and_moves_little() {
    let (grammar, text) = (json(Method::Llp), like_real_json(16 << 20));
    let table = spec(&grammar, &["name=.name"]).unwrap();
    let by_default = [false, true].map(|separate_memory| {
        builder(&grammar, Settings { separate_memory, ..settings(Preset::Hardware, false) })
    });
    let named = builder(&grammar, settings(Preset::Software, false)).chunk_size(16 << 20);
    for builder in by_default.into_iter().chain([named]) {
        let engine = builder.open().unwrap();
        let tree = engine.stream(&text, Emit::Tree, |_| Ok(())).unwrap();
        for report in [tree, engine.table(&text, &table).unwrap().reports.remove(0)] {
            let profile = report.profile.unwrap();
            assert_eq!((profile.largest_job, profile.repeated_jobs), (16 << 20, 0), "{profile:?}");
            assert!(profile.most_dispatches <= 20, "{profile:?}");
            assert!(
                profile.traffic_bytes <= 4 * (profile.input_bytes + profile.output_bytes),
                "{profile:?}"
            );
        }
    }
}

/// Each part is many chunks long, and has another count at its worst.
#[test]
fn the_densest_input_stays_within_both_budgets() {
    const MEMORY: usize = 24 << 20;
    let sparse = format!("\"{}\",", "x".repeat(999)).repeat(1500);
    let text = format!(
        "[{sparse}{}{}0{},{sparse}0]",
        "0,".repeat(400_000),
        "[".repeat(200_000),
        "]".repeat(200_000)
    );
    for (method, separate_memory, device_memory) in [
        (Method::Llp, true, 2500 << 10),
        (Method::Llp, true, 3 << 20),
        (Method::Llp, false, 1 << 20),
        (Method::Llp, false, 3 << 20),
        (Method::Nested, false, 2700 << 10),
        (Method::Nested, false, MEMORY),
    ] {
        let (builder, trace) =
            traced(&json(method), Settings { separate_memory, ..Settings::default() });
        let engine = builder.memory(MEMORY).device_memory(device_memory).open().unwrap();
        let profile = parse(&engine, &text, Emit::Tree);
        assert!((1..profile.jobs / 2).contains(&profile.repeated_jobs), "{profile:?}");
        let table = llp::TableSpec::builder(engine.grammar()).column("it:raw=.").build().unwrap();
        assert_eq!(
            engine
                .table(&text, &table)
                .unwrap()
                .batches
                .iter()
                .map(|it| it.num_rows())
                .sum::<usize>(),
            403_002
        );

        let mut peak = 0;
        for event in trace.lock().unwrap().iter() {
            let &Event::Holds { on_device, staging } = event else { continue };
            let on_host = staging + if separate_memory { 0 } else { on_device };
            assert!(on_device <= device_memory && on_host <= MEMORY / 3, "{event:?}");
            peak = peak.max(on_device);
        }
        assert!(peak > device_memory.min(3 << 20) * 2 / 3, "{peak}");
    }
}

#[test]
fn chunks_grow_again_when_the_input_thins_out() {
    let text =
        format!("[{}{}0]", "0,".repeat(300_000), format!("\"{}\",", "x".repeat(9999)).repeat(2000));
    let engine = builder(&json(Method::Llp), Settings::default()).memory(48 << 20).open().unwrap();
    parse(&engine, &format!("[{}0]", "0,".repeat(600_000)), Emit::Tree);
    let dense = parse(&engine, &format!("[{}0]", "0,".repeat(600_000)), Emit::Tree).largest_job;
    let profile = parse(&engine, &text, Emit::Tree);
    assert!(profile.largest_job > 3 * dense, "{dense}: {profile:?}");
}

#[test]
fn a_density_that_keeps_changing_repeats_few_jobs() {
    const CHUNK: usize = 20_000;
    let pair = format!("{}\"{}\",", "0,".repeat(CHUNK / 2), "x".repeat(3 * CHUNK - 3));
    let engine = builder(&json(Method::Llp), Settings::default()).chunk_size(CHUNK).open().unwrap();
    let profile = parse(&engine, &format!("[{}0]", pair.repeat(40)), Emit::Tree);
    assert!((1..=12).contains(&profile.repeated_jobs), "{profile:?}");
}

/// The nested method needs the stack, of which a job hands on only the top.
#[test]
fn a_job_that_pops_more_than_it_was_handed_is_done_again() {
    let plateau = "0,".repeat(6000);
    let text = format!("{}{plateau}0{}", r#"[{"k":["#.repeat(900), "]}]".repeat(900));
    let engine =
        builder(&json(Method::Nested), Settings::default()).chunk_size(4000).open().unwrap();
    parse(&engine, &text, Emit::Check);
    assert!(parse(&engine, &text, Emit::Check).repeated_jobs > 0);
    Rig::with_limits(&json(Method::Nested), "deep", &[true], Some(4000)).rejects(&(text + "]"));
}

fn kinds(batches: &[llp::OwnedBatch<'_>]) -> Vec<llp::Node> {
    let nodes = |owned: &llp::OwnedBatch<'_>| match owned.batch() {
        Batch::Nodes(nodes) => nodes.iter().collect::<Vec<_>>(),
        _ => unreachable!(),
    };
    batches.iter().flat_map(nodes).collect()
}

#[test]
fn batches_outlive_later_jobs_the_engine_and_the_device() {
    let (grammar, text) = (json(Method::Llp), records(600));
    let all = |engine: &Engine| engine.batches(&text, Emit::Tree).unwrap().collect::<Vec<_>>();
    let wanted = all(&Engine::open(&grammar, Backend::Sequential).unwrap());
    let wanted = kinds(&wanted.into_iter().map(Result::unwrap).collect::<Vec<_>>());
    for fault in [None, Some(Fault::Loss { job: 8 })] {
        let engine = builder(&grammar, Settings { fault, ..Settings::default() })
            .chunk_size(4000)
            .open()
            .unwrap();
        let mut outcomes = all(&engine);
        if fault.is_some() {
            assert!(matches!(outcomes.pop(), Some(Err(Error::Device(_)))));
            assert!(matches!(engine.check(Input::from("1")), Err(Error::Device(_))));
        }
        drop(engine);
        let held: Vec<_> = outcomes.into_iter().map(Result::unwrap).collect();
        let found = std::thread::scope(|scope| scope.spawn(move || kinds(&held)).join().unwrap());
        assert!(found.len() > 1000 && wanted.starts_with(&found));
        assert_eq!(found.len() == wanted.len(), fault.is_none());
    }
}

#[test]
fn every_size_that_can_be_tuned_gives_the_same_result() {
    let text = records(1200);
    for (method, list) in [
        (Method::Llp, "preset=hardware,workgroup=8,byte-run=32,token-run=512"),
        (Method::Nested, "preset=hardware,workgroup=128,byte-run=2048,token-run=32"),
        (Method::Nested, "preset=software,workgroup=256,byte-run=64,token-run=16"),
    ] {
        let engine = builder(&json(method), Settings::default()).gpu_tuning(list).open().unwrap();
        parse(&engine, &text, Emit::Tree);
        let table = engine.table(&text, &spec(engine.grammar(), &["id=.id"]).unwrap()).unwrap();
        assert!(rows(&table.batches).into_iter().eq((0..1200).map(|id| serde_json::json!([id]))));
    }
    for (list, saying) in [
        ("workgroup=48", "power of two from 8 to 256"),
        ("runs=4", "it has preset"),
        ("preset", "hardware or"),
    ] {
        let error =
            builder(&json(Method::Llp), Settings::default()).gpu_tuning(list).open().unwrap_err();
        assert!(
            error.to_string().contains(saying) && error.setting() == Some(llp::Setting::GpuTuning),
            "{error}"
        );
    }
}
