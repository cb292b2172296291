//! Values against serde_json, the csv crate and quick-xml.

use std::fmt::Write;
use std::fs;

use llp::Backend;
use llp_tests::random::Rng;
use quick_xml::XmlVersion::Implicit1_0;
use quick_xml::events::Event;
use serde_json::{Value, json};

use super::Engines;
use crate::harness::{builtin, cases};

on_every_backend!(random_json, hard_floats, json_files, random_csv, a_csv_file, an_xml_file);

const KEYS: [&str; 8] = ["a", "ab", "é", "😀", "a\"", "\\", "\n", ""];

/// Each character in any of the ways that JSON has.
fn spell(text: &str, rng: &mut Rng) -> String {
    let mut spelled = String::from('"');
    for c in text.chars() {
        let usual = Value::from(c.to_string()).to_string();
        match rng.usize(..8) {
            0 => c
                .encode_utf16(&mut [0; 2])
                .iter()
                .for_each(|unit| write!(spelled, "\\u{unit:04x}").unwrap()),
            1 => c
                .encode_utf16(&mut [0; 2])
                .iter()
                .for_each(|unit| write!(spelled, "\\u{unit:04X}").unwrap()),
            _ if c == '/' && rng.bool() => spelled += "\\/",
            _ => spelled += &usual[1..usual.len() - 1],
        }
    }
    spelled + "\""
}

fn object(depth: usize, rng: &mut Rng) -> String {
    let count = rng.usize(..=KEYS.len());
    let member = |key: &str| {
        let letters =
            ['a', '/', '"', '\\', '\u{8}', '\u{c}', '\r', '\t', '\0', 'é', '\u{ffff}', '𝄞'];
        let text: String = (0..rng.usize(..6)).map(|_| rng.choice(letters).unwrap()).collect();
        let value = if depth == 0 { spell(&text, rng) } else { object(depth - 1, rng) };
        format!("{}: {value}", spell(key, rng))
    };
    let keys = Rng::with_seed(count as u64 + depth as u64).choose_multiple(KEYS, count);
    format!("{{{}}}", keys.into_iter().map(member).collect::<Vec<_>>().join(","))
}

fn random_json(backend: Backend) {
    let (rng, engines) =
        (&mut Rng::with_seed(backend as u64), Engines::new(&builtin("jsonl"), backend));
    for round in 0..cases(backend, 30, 8) {
        let lines: Vec<_> = (0..[1, 3, 200][round as usize % 3]).map(|_| object(1, rng)).collect();
        let paths: Vec<_> = (0..5).map(|_| [(); 2].map(|()| rng.choice(KEYS).unwrap())).collect();
        let column =
            |(at, [a, b]): (usize, &[&str; 2])| format!("c{at}=.{}.{}", json!(a), json!(b));
        let words: Vec<_> = paths.iter().enumerate().map(column).collect();
        let row = |line: &String| {
            let value: Value = serde_json::from_str(line).unwrap();
            paths.iter().map(|&[a, b]| value[a][b].clone()).collect::<Value>()
        };
        assert_eq!(
            engines.pull(lines.join("\n"), &words).rows,
            lines.iter().map(row).collect::<Vec<_>>()
        );
    }
    // serde_json refuses these, and the grammar does not.
    engines.gives(
        r#""\ud83d\ud83d\ude00\ude00\ud83dx""#,
        &["s=."],
        "s:text [[\"\u{fffd}😀\u{fffd}\u{fffd}x\"]]",
    );
}

fn hard_floats(backend: Backend) {
    let known = "2.2250738585072011e-308 2.2250738585072014e-308 4.9e-324 2.4703282292062328e-324 \
        1.7976931348623158e308 9007199254740993.0 9007199254740992.99999999999999999999 0.1 -0.0 1e23 \
        1.00000000000000011102230246251565404236316680908203125 8.41e21 \
        1.00000000000000011102230246251565404236316680908203126";
    let (rng, mut numbers) =
        (&mut Rng::with_seed(0), known.split(' ').map(str::to_owned).collect::<Vec<_>>());
    numbers.extend(
        (0..3000).map(|_| format!("{}.{}e{}", rng.u8(1..10), rng.u128(..), rng.i32(-320..308))),
    );
    let text = format!("[{}]", numbers.join(","));
    let pulled = Engines::new(&builtin("json"), backend).pull(&text, &["x:float=."]);
    let by_serde: Vec<f64> = serde_json::from_str(&text).unwrap();
    assert_eq!((pulled.header.as_str(), pulled.rows.len()), ("x:float", numbers.len()));
    for ((row, number), other) in pulled.rows.iter().zip(&numbers).zip(by_serde) {
        let wanted = [number.parse().unwrap(), other].map(f64::to_bits);
        assert_eq!([row[0].as_f64().unwrap().to_bits(); 2], wanted, "{number}");
    }
}

fn json_files(backend: Backend) {
    let engines = Engines::new(&builtin("json"), backend);
    for name in ["3166-1", "3166-2", "639-3"] {
        let text =
            fs::read_to_string(format!("/usr/share/iso-codes/json/iso_{name}.json")).unwrap();
        let (pulled, all) = (
            engines.pull(&text, &[format!("rows=.{name}[]")]),
            serde_json::from_str::<Value>(&text),
        );
        let keys: Vec<_> =
            pulled.header.split(' ').map(|it| it.strip_suffix(":text").unwrap()).collect();
        let (all, mut count) = (all.unwrap(), 0);
        for (row, item) in pulled.rows.iter().zip(all[name].as_array().unwrap()) {
            let members =
                keys.iter().zip(row.as_array().unwrap()).filter(|(_, value)| !value.is_null());
            assert_eq!(&members.map(|(key, value)| (*key, value.clone())).collect::<Value>(), item);
            count += 1;
        }
        assert!(count > 200 && count == all[name].as_array().unwrap().len());
    }
}

/// Long runs of like rows, which are decoded in bulk, with an odd field now and then. Some quoted
/// fields hold many lines of CSV, so that no guess at the lexer's state can be right.
fn random_csv(backend: Backend) {
    let (rng, engines) =
        (&mut Rng::with_seed(backend as u64), Engines::new(&builtin("csv"), backend));
    let rows = if backend == Backend::Cpu { 40_000 } else { 2000 };
    for (rarity, rows) in [(3, 300), (40, 2000), (3000, rows)] {
        let (mut text, mut wanted) = (String::from("n,x,s,d\n"), Vec::new());
        for _ in 0..rows {
            let n = rng.i64(..) >> rng.u32(30..64);
            let x = format!("{:.*}", rng.usize(..5), f64::from(rng.i32(..) >> 12) / 64.0);
            let s = match rng.usize(..rarity) {
                0 => "1,2.5,a,\n".repeat(rng.usize(..rarity.min(600))),
                1 => "\"é\"".into(),
                _ => "a, b".repeat(40)[..rng.usize(1..160).min(rng.usize(1..160))].into(),
            };
            let d = format!("{}-{:02}-{:02}", rng.u32(1850..2150), rng.u32(1..13), rng.u32(1..29));
            let values = [json!(n), json!(x.parse::<f64>().unwrap()), json!(s), json!(d)];
            let (mut row, mut fields) = (Vec::new(), Vec::new());
            for (value, field) in values.into_iter().zip([n.to_string(), x, s, d]) {
                let is_null = rng.usize(..rarity) == 0;
                let is_quoted =
                    field.is_empty() || field.contains([',', '"']) || rng.usize(..rarity) == 0;
                row.push(if is_null { Value::Null } else { value });
                fields.push(match (is_null, is_quoted) {
                    (true, _) => String::new(),
                    (_, true) => format!("\"{}\"", field.replace('"', "\"\"")),
                    _ => field,
                });
            }
            text += &(fields.join(",") + "\n");
            wanted.extend(row.iter().any(|value| !value.is_null()).then_some(Value::from(row)));
        }
        let pulled = engines.pull(text, &[""; 0]);
        assert_eq!(pulled.header, "n:int x:float s:text d:date");
        assert_eq!(pulled.rows.iter().zip(&wanted).find(|(a, b)| a != b), None);
        assert_eq!(pulled.rows.len(), wanted.len());
    }
}

fn a_csv_file(backend: Backend) {
    let text = fs::read("/usr/share/ieee-data/oui.csv").unwrap();
    let row = |record: csv::Result<csv::StringRecord>| {
        record
            .unwrap()
            .iter()
            .map(|field| Some(field).filter(|it| !it.is_empty()))
            .collect::<Value>()
    };
    let wanted: Vec<_> = csv::Reader::from_reader(&text[..]).records().map(row).collect();
    let pulled = Engines::new(&builtin("csv"), backend).pull(&text, &[""; 0]);
    assert_eq!(
        pulled.header,
        "Registry:text Assignment:text Organization Name:text Organization Address:text"
    );
    assert!(wanted.len() > 30_000 && pulled.rows == wanted);
}

fn an_xml_file(backend: Backend) {
    let text = fs::read_to_string("/usr/share/mime/packages/freedesktop.org.xml").unwrap();
    let (mut reader, mut depth) = (quick_xml::Reader::from_str(&text), 0);
    // The type, all the text, and the values of the matches directly under `magic`.
    let mut wanted: Vec<(String, String, Vec<String>)> = Vec::new();
    loop {
        let event = reader.read_event().unwrap();
        let piece = match &event {
            Event::Start(tag) | Event::Empty(tag) => {
                let value = |key| {
                    tag.try_get_attribute(key)
                        .unwrap()
                        .unwrap()
                        .normalized_value(Implicit1_0)
                        .unwrap()
                        .into()
                };
                match (depth, tag.name().0) {
                    (1, _) => wanted.push((value("type"), String::new(), Vec::new())),
                    (3, "match") => wanted.last_mut().unwrap().2.push(value("value")),
                    _ => {}
                }
                String::new()
            }
            Event::Text(text) => text.xml10_content().into(),
            Event::GeneralRef(name) => {
                quick_xml::escape::unescape(&format!("&{};", &**name)).unwrap().into()
            }
            Event::Eof => break,
            _ => String::new(),
        };
        wanted.last_mut().into_iter().filter(|_| depth > 1).for_each(|row| row.1 += &piece);
        depth +=
            i32::from(matches!(event, Event::Start(_))) - i32::from(matches!(event, Event::End(_)));
    }
    let words = ["type=.@type", "all:text=.", "magic:text[]=.magic.match.@value"];
    let pulled = Engines::new(&builtin("xml"), backend).pull(&text, &words);
    let wanted = Vec::from_iter(
        wanted.iter().map(|(a, b, list)| (a, b, Some(list).filter(|it| !it.is_empty()))),
    );
    assert!(wanted.len() > 500 && Value::from(pulled.rows) == json!(wanted));
}
