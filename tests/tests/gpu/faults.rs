//! A device fault gives the right answer or an error, never a wrong answer.

use llp::{Backend, Emit, Engine, Error, Input, Method, Report};
use llp_gpu::{Fault, Settings};

use crate::rig::{Outcome, backend, builder, json, records};

const CHUNK: usize = 8000;

fn faulty(fault: Fault) -> Settings {
    Settings { fault: Some(fault), ..Settings::default() }
}

fn open(method: Method, fault: Fault) -> Engine {
    builder(&json(method), faulty(fault)).chunk_size(CHUNK).open().unwrap()
}

/// If the run ends well, its tree must be right.
fn parse(engine: &Engine) -> Result<Report, Error> {
    let text = records(300);
    let reference = Engine::open(engine.grammar(), Backend::Sequential).unwrap();
    let (wanted, _) = Outcome::of(&reference, Input::from(&text), Emit::Tree).unwrap();
    let (found, report) = Outcome::of(engine, Input::from(&text), Emit::Tree)?;
    found.assert_is(&wanted, &format!("{engine:?}"));
    Ok(report)
}

#[track_caller]
fn assert_fails_with(engine: &Engine, words: &str) {
    match parse(engine) {
        Err(Error::Device(message)) => assert!(message.contains(words), "{message}"),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_destroyed_device_is_an_error_for_this_input_and_the_next() {
    let engine = open(Method::Llp, Fault::Loss { job: 2 });
    assert_fails_with(&engine, "lost");
    assert_fails_with(&engine, "lost");
    assert_eq!(
        parse(&builder(&json(Method::Llp), Settings::default()).open().unwrap()).unwrap().retries,
        0
    );
}

#[test]
fn chunks_are_halved_until_memory_suffices() {
    let report = parse(&open(Method::Llp, Fault::OutOfMemory { above: CHUNK / 5 })).unwrap();
    assert_eq!((report.backend, report.retries), (backend(), 3));
    assert_fails_with(&open(Method::Llp, Fault::OutOfMemory { above: 0 }), "out of device memory");
}

/// The buffers still hold the job before, so the later dispatches run on plausible leftovers.
#[test]
fn whichever_dispatch_is_lost_the_job_is_done_again() {
    for method in [Method::Llp, Method::Nested] {
        let retries = |&dispatch: &usize| {
            parse(&open(method, Fault::MissingStamp { job: 1, times: 1, dispatch }))
                .unwrap()
                .retries
        };
        let dispatches = (0..).take_while(|dispatch| retries(dispatch) == 1).count();
        assert!(dispatches >= 18, "dispatch {dispatches} was not missed");
    }
}

#[test]
fn stamps_that_stay_away_are_an_error() {
    let fault = Fault::MissingStamp { job: 1, times: u64::MAX, dispatch: 0 };
    assert_fails_with(&open(Method::Llp, fault), "completion stamp");
}

#[test]
fn a_loop_that_the_driver_ends_early_is_noticed() {
    let settings = Settings::default();
    let adapter = parse(&builder(&json(Method::Llp), settings).open().unwrap()).unwrap().adapter;
    let verdict = open(Method::Llp, Fault::LongLoop).check("[1]");
    match verdict {
        Err(Error::Device(message)) => assert!(message.contains("65,535"), "{message}"),
        _ => assert!(verdict.is_ok() && !adapter.unwrap().contains("llvmpipe"), "{verdict:?}"),
    }
}

#[test]
fn auto_goes_on_with_the_cpu_and_says_so() {
    let auto = |fault| {
        let settings = Settings {
            fault,
            auto_threshold: Some(0),
            software_is_hardware: true,
            ..Settings::default()
        };
        let builder = builder(&json(Method::Llp), settings).backend(Backend::Auto);
        parse(&builder.chunk_size(CHUNK).open().unwrap()).unwrap()
    };
    assert!(auto(None).backend.is_gpu());
    let stamps = Fault::MissingStamp { job: 2, times: u64::MAX, dispatch: 0 };
    for fault in [Fault::Loss { job: 2 }, Fault::OutOfMemory { above: 0 }, stamps] {
        let report = auto(Some(fault));
        assert_eq!(report.backend, Backend::Cpu);
        assert!(report.notes[0].contains("going on with the CPU"), "{:?}", report.notes);
    }
}

#[test]
fn auto_takes_no_software_driver() {
    let settings = Settings { auto_threshold: Some(0), ..Settings::default() };
    let engine = builder(&json(Method::Llp), settings).backend(Backend::Auto).open().unwrap();
    let has_hardware = llp_gpu::adapters().iter().any(|adapter| !adapter.software);
    assert_eq!(parse(&engine).unwrap().backend.is_gpu(), has_hardware);
}

#[test]
fn a_missing_adapter_is_explained() {
    let message = |builder: llp::EngineBuilder| match builder.open() {
        Err(Error::Device(message)) => message,
        other => panic!("{other:?}"),
    };
    let start = || builder(&json(Method::Llp), Settings::default());
    let foreign = if cfg!(windows) { Backend::Metal } else { Backend::Dx12 };
    assert!(message(start().backend(foreign)).contains("install"));
    let present = parse(&start().open().unwrap()).unwrap().adapter.unwrap();
    assert!(message(start().adapter("no such card")).contains(&present));
}
