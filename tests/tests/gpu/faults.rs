//! A device fault gives the right answer or an error, never a wrong answer.

use llp::{Backend, Emit, Engine, Error, Input, Method, Report};
use llp_gpu::{Fault, Settings};

use crate::rig::{backend, builder, checked, json, records};

const CHUNK: usize = 4000;
/// One whose results are not thrown away: by then the density is known.
const STEADY_JOB: u64 = 4;

fn faulty(fault: Fault) -> Settings {
    Settings { fault: Some(fault), ..Settings::default() }
}

fn open(method: Method, fault: Fault) -> Engine {
    builder(&json(method), faulty(fault)).chunk_size(CHUNK).open().unwrap()
}

/// If the run ends well, its tree must be right.
fn parse(engine: &Engine) -> Result<Report, Error> {
    let text = records(300);
    checked(engine, || Input::from(&text), Emit::Tree)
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
            parse(&open(method, Fault::MissingStamp { job: STEADY_JOB, times: 1, dispatch }))
                .unwrap()
                .retries
        };
        let dispatches = (0..).take_while(|dispatch| retries(dispatch) == 1).count();
        assert!(dispatches >= 13, "dispatch {dispatches} was not missed");
    }
}

/// The buffer still holds the results and the stamps of an earlier job of the same size.
#[test]
fn results_that_never_arrive_are_not_taken_for_those_of_an_earlier_job() {
    for separate_memory in [false, true] {
        let settings =
            Settings { separate_memory, ..faulty(Fault::MissingCopies { job: STEADY_JOB + 1 }) };
        let engine = builder(&json(Method::Llp), settings).chunk_size(CHUNK).open().unwrap();
        assert_eq!(parse(&engine).unwrap().retries, 1);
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

#[test]
fn a_fault_in_a_tiny_job_leaves_later_chunks_large() {
    let engine = open(Method::Llp, Fault::MissingStamp { job: 0, times: 1, dispatch: 0 });
    let rest = records(300);
    let input = Input::reader(std::io::Read::chain(&b" "[..], rest.as_bytes())).unbuffered(true);
    let report = engine.check(input).unwrap();
    assert_eq!((report.retries, report.profile.unwrap().largest_job), (1, CHUNK as u64 / 8));
}
