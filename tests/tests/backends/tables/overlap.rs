//! Tables of many morsels and many files, against the values that they were written from.

use std::cell::RefCell;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fs, iter};

use flate2::Compression;
use flate2::write::GzEncoder;
use llp::arrow_array::RecordBatch;
use llp::{
    Advice, Backend, Engine, Error, Input, Message, OnOutgrow, RejectionKind, Report, TableSink,
    TableSpec,
};
use llp_tests::random::Rng;
use llp_tests::tables::{header, rows, spec};
use serde_json::{Value, json};

use crate::harness::builtin;

on_every_backend!(many_files_give_their_rows_in_order, the_first_bad_file_ends_the_table);

/// Threads and memory: one thread, morsels of each size, and a budget too small for any.
const SETTINGS: [(usize, usize); 5] =
    [(1, 1 << 30), (2, 1 << 30), (5, 1 << 30), (3, 48 << 20), (2, 4 << 20)];

fn engines(grammar: &str) -> impl Iterator<Item = Engine> {
    let builder = Engine::builder(&builtin(grammar)).backend(Backend::Cpu);
    SETTINGS.into_iter().map(move |(threads, memory)| {
        builder.clone().threads(threads).memory(memory).open().unwrap()
    })
}

/// Rows of a number and a text. In quotes the text may have what looks like other rows, for longer than a
/// guess at the lexer's state looks back.
fn records(rng: &mut Rng, count: usize, longest: usize) -> Vec<(i64, String)> {
    let mut record = || {
        let pieces = ["word", ",", "\n", "7,x\n", "\"", "é"];
        let length = if rng.usize(..40) == 0 { rng.usize(..longest) } else { rng.usize(..4) };
        let choices = if length > 100 { &pieces[..4] } else { &pieces[..] };
        let text = iter::repeat_with(|| *rng.choice(choices).unwrap()).take(length);
        let text = iter::once("t").chain(text).collect();
        (rng.i64(-999..99_999), text)
    };
    iter::repeat_with(&mut record).take(count).collect()
}

fn csv(records: &[(i64, String)], delimiter: u8) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
    writer.write_record(["n", "t"]).unwrap();
    records.iter().for_each(|(n, t)| writer.write_record([&n.to_string(), t]).unwrap());
    writer.into_inner().unwrap()
}

fn values(records: &[(i64, String)]) -> Vec<Value> {
    records.iter().map(|record| json!(record)).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

fn saved(folder: &Path, name: &str, bytes: &[u8]) -> PathBuf {
    fs::write(folder.join(name), bytes).map(|()| folder.join(name)).unwrap()
}

/// Runs `check` with every setting on every kind of input, each with this text.
fn in_every_way(grammar: &str, text: &[u8], mut check: impl FnMut(&Engine, Input<'_>)) {
    let folder = tempfile::tempdir().unwrap();
    let plain = saved(folder.path(), "plain", text);
    let compressed = saved(folder.path(), "compressed", &gzip(text));
    for engine in engines(grammar) {
        let streams = [Input::reader(text), Input::reopenable(|| Ok(text))];
        for input in
            [Input::path(&plain), Input::path(&compressed), text.into()].into_iter().chain(streams)
        {
            check(&engine, input);
        }
    }
}

fn default_table(engine: &Engine) -> TableSpec {
    TableSpec::builder(engine.grammar()).build().unwrap()
}

#[test]
fn a_guess_inside_quotes_changes_no_row() {
    let rng = &mut Rng::with_seed(1);
    for records in [records(rng, 60_000, 30), records(rng, 8000, 12_000)] {
        let wanted = values(&records);
        in_every_way("csv", &csv(&records, b','), |engine, input| {
            let table = engine.table(input, &default_table(engine)).unwrap();
            assert!(rows(&table.batches) == wanted, "{engine:?}");
        });
    }
}

#[test]
fn a_late_wider_type_starts_every_kind_of_input_again() {
    let records = records(&mut Rng::with_seed(2), 50_000, 30);
    let text =
        [csv(&records, b','), b"0.5,t\n".to_vec(), csv(&records, b',')[4..].to_vec()].concat();
    let floats = records.iter().map(|(n, t)| json!([*n as f64, t]));
    let wanted = Vec::from_iter(floats.clone().chain([json!([0.5, "t"])]).chain(floats));
    in_every_way("csv", &text, |engine, input| {
        let table = engine.table(input, &default_table(engine)).unwrap();
        assert!(rows(&table.batches) == wanted, "{}, {engine:?}", header(&table.schema));
    });
}

#[test]
fn an_error_in_a_late_morsel_comes_after_its_rows_and_knows_its_line() {
    let line = |n: usize| format!("{{\"n\": {n}, \"more\": [\"{}\"]}}\n", "é".repeat(n % 50));
    let (before, after): (String, String) =
        ((0..30_000).map(line).collect(), (0..9000).map(line).collect());
    let faults =
        [("{\"n\": 1.5}\n", RejectionKind::Value), ("{\"n\": ]}\n", RejectionKind::Syntax)];
    for (bad, kind) in faults {
        // The later error must not be the one that is reported.
        let text = [&before, bad, &after, "?"].concat();
        in_every_way("jsonl", text.as_bytes(), |engine, input| {
            let mut count = 0;
            let mut batches = engine
                .table_batches(input, &spec(engine.grammar(), &["n:int=.n"]).unwrap())
                .unwrap();
            let outcome = batches.try_for_each(|batch| batch.map(|it| count += it.num_rows()));
            let Err(Error::Rejected(error)) = outcome else { panic!("{outcome:?}") };
            let place = error.excerpt.as_ref().map(|it| (it.line, it.column));
            let wanted = (30_000, kind, before.len() as u64 + 6, Some((30_001, 7)));
            assert_eq!((count, error.kind, error.offset, place), wanted, "{engine:?}");
        });
    }
}

#[test]
fn bad_rows_are_told_once_and_in_order() {
    let line = |n: u64| match n % 1013 {
        5 => "{\"n\": [}\n".to_owned(),
        9 => "{\"n\": \"x\"}\n".to_owned(),
        _ => format!("{{\"n\": {n}, \"other\": {}}}\n", if n == 59_000 { "0.5" } else { "1" }),
    };
    let text: String = (1..60_000).map(line).collect();
    let (bad, good): (Vec<_>, Vec<_>) = (1..60_000).partition(|n| [5, 9].contains(&(n % 1013)));
    in_every_way("jsonl", text.as_bytes(), |engine, input| {
        let mut lines = Vec::new();
        let input = input.on_skip(|reject| {
            lines.push(reject.line);
            Ok(())
        });
        let table = engine.table(input, &spec(engine.grammar(), &["skip", "type:n=int"]).unwrap());
        let found = rows(&table.unwrap().batches).into_iter().map(|row| row[0].as_u64().unwrap());
        assert!(found.eq(good.iter().copied()) && lines == bad, "{engine:?}");
    });
}

#[test]
fn the_sample_is_the_first_10000_rows_that_are_kept() {
    for (bad, float) in [(100, 9999), (7000, 9999), (7000, 10_000), (9990, 9999)] {
        let mut lines = vec![&b"1,t\n"[..]; 12_000];
        lines[float] = b"0.5,t\n";
        lines.insert(bad, b"1,\xff\n");
        let wanted =
            if float < 10_000 { (12_000, None) } else { (10_000, Some(RejectionKind::Inference)) };
        in_every_way("csv", &[b"n,t\n", &*lines.concat()].concat(), |engine, input| {
            let spec = spec(engine.grammar(), &["skip"]).unwrap();
            let (mut batches, mut count) = (engine.table_batches(input, &spec).unwrap(), 0);
            let kind = match batches.try_for_each(|it| it.map(|it| count += it.num_rows())) {
                Err(Error::Rejected(rejection)) => Some(rejection.kind),
                other => other.map(|()| None).unwrap(),
            };
            assert_eq!((count, kind), wanted, "{bad}, {float}, {engine:?}");
        });
    }
}

#[test]
fn closers_are_checked_across_morsels() {
    let group = format!("<group>{}</group>\n", "<item><n>1</n></item>".repeat(9000));
    let good = format!("<all>{}</all>", group.repeat(8));
    let at = good.rfind("</group>").unwrap();
    let bad = [&good[..at], "</grouP>", &good[at + 8..]].concat();
    for (text, wanted) in [(good, Ok(72_000)), (bad, Err(at as u64))] {
        in_every_way("xml", text.as_bytes(), |engine, input| {
            let items = spec(engine.grammar(), &["rows=.all.group.item", "n:int=.n"]).unwrap();
            let found = engine.table(input, &items).map(|table| table.row_count());
            let offset =
                |error| if let Error::Rejected(it) = error { it.offset } else { panic!("{error}") };
            assert_eq!(found.map_err(offset), wanted, "{engine:?}");
        });
    }
}

#[test]
fn a_file_that_shrinks_under_the_workers_is_an_error() {
    let (folder, text) = (tempfile::tempdir().unwrap(), "[1, 2]\n".repeat(3_000_000));
    for engine in engines("jsonl") {
        let path = saved(folder.path(), "shrinking", text.as_bytes());
        let shrink = |_| fs::File::options().write(true).open(&path)?.set_len(7 * 2_500_000);
        let first = spec(engine.grammar(), &["n:int=[0]"]).unwrap();
        let error = engine.table(Input::path(&path).on_progress(shrink), &first).unwrap_err();
        assert!(
            matches!(&error, Error::Input(cause) if cause.to_string().contains("shrank")),
            "{error}"
        );
    }
}

/// All that a sink is told, apart from the progress.
#[derive(Default)]
struct Log {
    batches: Vec<RecordBatch>,
    dialects: Vec<(usize, Vec<Advice>)>,
    ended: Vec<usize>,
    restarts: usize,
    bytes: u64,
}

impl TableSink for Log {
    fn batch(&mut self, batch: RecordBatch) -> io::Result<()> {
        self.batches.push(batch);
        Ok(())
    }

    fn dialect(&mut self, input: usize, note: Message) -> io::Result<()> {
        assert_eq!(input, self.ended.len());
        self.dialects.push((input, note.advice().cloned().collect()));
        Ok(())
    }

    fn end_input(&mut self, input: usize, _: Report) -> io::Result<()> {
        self.ended.push(input);
        Ok(())
    }

    fn restart(&mut self) -> io::Result<()> {
        (self.batches, self.restarts) = (Vec::new(), self.restarts + 1);
        Ok(())
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.bytes = bytes;
        Ok(())
    }
}

fn many_files_give_their_rows_in_order(backend: Backend) {
    let (rng, folder) = (&mut Rng::with_seed(3), tempfile::tempdir().unwrap());
    let (mut paths, mut wanted, mut bytes) = (Vec::new(), Vec::new(), 0);
    for index in 0..24 {
        // One is too large to be read whole before its turn, and one to be decompressed so.
        let count = if index == 4 || index == 15 { 130_000 } else { rng.usize(200..900) };
        let records = records(rng, count, 30);
        let mut text = csv(&records, if index % 9 == 8 { b';' } else { b',' });
        wanted.extend(records.iter().map(|(n, t)| json!([n, t, null])));
        if index == 20 {
            text = b"t,n,late\nt,1,2\n".to_vec();
            wanted.splice(wanted.len() - count.., [json!([1, "t", 2])]);
        }
        let stored = if index % 3 == 0 { gzip(&text) } else { text };
        bytes += stored.len() as u64;
        paths.push(saved(folder.path(), &index.to_string(), &stored));
    }
    for (threads, memory) in [(1, 1 << 30), (4, 256 << 20)] {
        let engine =
            Engine::builder(&builtin("csv")).backend(backend).threads(threads).memory(memory);
        let (engine, mut log) = (engine.open().unwrap(), Log::default());
        let spec = TableSpec::builder(engine.grammar()).sniff_dialect(true).build().unwrap();
        let reader = engine.table_reader(paths.iter().map(Input::path), &spec, OnOutgrow::Restart);
        reader.unwrap().read(&mut log).unwrap();
        assert!(rows(&log.batches) == wanted, "{threads} threads");
        let semicolon = Advice::Parameter { name: "delimiter".into(), value: Some(";".into()) };
        assert_eq!(log.dialects, [8, 17].map(|input| (input, vec![semicolon.clone()])));
        assert_eq!((log.ended, log.restarts, log.bytes), ((0..24).collect(), 1, bytes));
    }
}

fn the_first_bad_file_ends_the_table(backend: Backend) {
    let (records, folder) =
        (records(&mut Rng::with_seed(4), 300, 30), tempfile::tempdir().unwrap());
    let good = saved(folder.path(), "good", &csv(&records, b','));
    type IsExpected = fn(&Error) -> bool;
    let bad: [(_, IsExpected); 4] = [
        (folder.path().join("missing"), |it| matches!(it, Error::Input(_))),
        (saved(folder.path(), "cut", &gzip(b"n,t\n1,t\n")[..12]), |it| {
            matches!(it, Error::Input(_))
        }),
        (saved(folder.path(), "doubt", b"n,t;u\n1,2;3\n"), |it| matches!(it, Error::Dialect(_))),
        (saved(folder.path(), "bare", b"n,t\n\"\n"), |it| matches!(it, Error::Rejected(_))),
    ];
    let engine = Engine::builder(&builtin("csv")).backend(backend).threads(3).open().unwrap();
    let spec = TableSpec::builder(engine.grammar()).column("n:int=.n").column("t:text=.t");
    let spec = spec.sniff_dialect(true).build().unwrap();
    for (index, (path, is_its_error)) in bad.iter().enumerate() {
        let (other, was_read) = (&bad[(index + 1) % bad.len()].0, RefCell::new(false));
        let stream = Input::reopenable(|| Ok(io::empty()).inspect(|_| _ = was_read.replace(true)));
        let paths = iter::repeat_n(&good, 9).chain([path, other]).map(Input::path);
        let mut reader =
            engine.table_reader(paths.chain([stream]), &spec, OnOutgrow::Fail).unwrap();
        let mut log = Log::default();
        let error = reader.read(&mut log).unwrap_err();
        assert!(is_its_error(&error) && reader.has_ended(), "{error}");
        assert_eq!((reader.current_input(), log.ended.len(), *was_read.borrow()), (9, 9, false));
        assert!(rows(&log.batches) == vec![values(&records); 9].concat());
    }
}
