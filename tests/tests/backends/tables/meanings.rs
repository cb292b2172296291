//! Values whose meaning is more than their digits: repeated keys, flags, entities, markers and formats.

use std::io;

use llp::arrow_array::RecordBatch;
use llp::{Backend, Engine, Input, OnOutgrow, TableSink};
use llp_tests::tables::{header, rows, spec};
use serde_json::{Value, json};

use super::Engines;
use crate::harness::builtin;

on_every_backend!(repeated_keys, flags, entities, numbers_and_dates, a_table_that_widens);

#[track_caller]
fn refuses(engines: &Engines, text: &str, words: &[&str], wanted: &str) {
    let message = engines.pull(text, words).rejection.unwrap().2;
    assert!(message.contains(wanted), "{message}");
}

fn repeated_keys(backend: Backend) {
    let json = Engines::new(&builtin("jsonl"), backend);
    json.gives(
        "{\"k\":1,\"k\":2}\n{\"k\":\"x\",\"j\":0,\"\\u006b\":3}",
        &[],
        "k:int j:int [[2,null],[3,0]]",
    );
    json.gives(r#"{"k":"x","k":2} "#, &["k:int=.k"], "k:int [[2]]");
    json.gives(r#"{"k":1,"k":null}"#, &["k:int=.k"], "k:int [[null]]");
    let nested = r#"{"a":{"b":1,"c":[1,2]},"a":{"c":[3],"c":[4,5]}}"#;
    json.gives(
        nested,
        &["b:int=.a.b", "c:int[]=.a.c[]", "d=.a.c[1]"],
        "b:int c:int[] d:int [[null,[4,5],5]]",
    );
    json.gives(r#"{"t":[1],"t":[2,3]}"#, &["type:t=int[]"], "t:int[] [[[2,3]]]");
    // Each object has its own keys, and a column its first match.
    let items = r#"{"i":[{"k":1,"k":2},{"k":3},{"k":4,"k":5}]}"#;
    json.gives(items, &["all:int[]=.i[].k", "first=.i[].k"], "all:int[] first:int [[[2,3,5],2]]");
    // Enough rows for a template.
    let many = json.pull("{\"k\":1,\"k\":2}\n".repeat(40) + "{\"k\":7}\n", &["k=.k"]).rows;
    assert_eq!(many, [vec![json!([2]); 40], vec![json!([7])]].concat());
}

fn flags(backend: Backend) {
    let vcf = Engines::new(&builtin("vcf"), backend);
    let text = "#CHROM\n1\t1\t.\tA\tC\t.\t.\tDP=3;SOMATIC\n1\t2\t.\tA\tC\t.\t.\tDB;DP=.\n";
    vcf.gives(
        text,
        &["s:bool=Info.SOMATIC", "db=Info.DB", "dp:int=Info.DP"],
        "s:bool db:bool dp:int [[true,null,3],[null,true,null]]",
    );
    vcf.gives(
        text,
        &["s:[]=Info.SOMATIC[]", "e:[]=Entry"],
        r#"s:bool[] e:text[] [[[true],["DP=3","SOMATIC"]],[null,["DB","DP=."]]]"#,
    );
    assert_eq!(vcf.pull(text, &["s:bool=Info.SOMATIC"]).warnings, [""; 0]);
}

fn entities(backend: Backend) {
    let xml = Engines::new(&builtin("xml"), backend);
    xml.gives(
        r#"<!DOCTYPE r [<!ENTITY co "Acme">]><r><i a="&co;"/></r>"#,
        &[],
        r#"@a:text [["Acme"]]"#,
    );
    let prolog = r#"<?xml version="1.0"?><!-- <a> --><!DOCTYPE r SYSTEM "r.dtd" [
        <!-- <!ENTITY n "0"> --> <!ENTITY % n "1"> <!ENTITY n '4&#50;'> <!ENTITY n "9">
        <!ENTITY both "&n; &#38;#38; &lt;é"> <!ENTITY loop "&loop;">
        <!ENTITY out SYSTEM "/etc/hostname"> <!ENTITY tag "<b>x</b>">]>"#;
    let document = |body: &str| format!("{prolog}<r><i>{body}</i></r>");
    xml.gives(
        &document("<n>&n;</n><t>&both;<![CDATA[&n;]]> & </t>"),
        &[],
        r#"n:int t:text [[42,"42 & <é&n; & "]]"#,
    );
    for reference in ["&out;", "&tag;", "&loop;", "&nbsp;", "&#x110000;"] {
        let text = document(&format!("<t>a{reference}</t>"));
        refuses(&xml, &text, &[], &format!("`{reference}` is not defined as text"));
        xml.gives(&text, &["t:raw=.t"], &format!(r#"t:text [["<t>a{reference}</t>"]]"#));
    }
    let skipped = xml.pull(r#"<r><i a="&x;"/><i a="&amp;x;"/></r>"#, &["skip"]);
    assert_eq!((skipped.rows, skipped.rejects.len()), (vec![json!(["&x;"])], 1));

    let level = |at: usize| format!("<!ENTITY e{at} '{}'>", format!("&e{};", at - 1).repeat(10));
    let levels = String::from_iter((1..12).map(level));
    let laughs =
        |at: usize| format!("<!DOCTYPE r [<!ENTITY e0 ''>{levels}]><r><i a='x&e{at};'/></r>");
    xml.gives(&laughs(3), &[], r#"@a:text [["x"]]"#);
    refuses(&xml, &laughs(11), &[], "passes the limit of");

    xml.gives(r#"<r><i p="1"/><i p=""/></r>"#, &["type:@p=int"], "@p:int [[1],[null]]");
    xml.gives(
        "<r><i><d/><t/></i><i><d>2024-02-29</d><t>x</t></i></r>",
        &[],
        r#"d:date t:text [[null,""],["2024-02-29","x"]]"#,
    );
}

fn numbers_and_dates(backend: Backend) {
    let json = Engines::new(&builtin("jsonl"), backend);
    json.gives(
        r#"{"a":12345678901234567.89,"b":9007199254740993.0,"c":-65.613616999999977,"d":1.000000000000000056e-01}"#,
        &[],
        r#"a:text b:text c:float d:float [["12345678901234567.89","9007199254740993.0",-65.61361699999998,0.1]]"#,
    );
    json.gives(
        r#""2024-01-02 03:04:05.123456""#,
        &["t:timestamp(%F %T.%f)=."],
        r#"t:local [["2024-01-02 03:04:05.123456"]]"#,
    );
    json.gives(
        r#""05,25 3:04 2024-01-02""#,
        &["t:timestamp(%S,%f %R %F)=."],
        r#"t:local [["2024-01-02 03:04:05.250"]]"#,
    );
    refuses(
        &json,
        r#""01/02/24""#,
        &["d:date(%d/%m/%Y)=."],
        "%Y is a year of four digits, and %y one of two",
    );
    refuses(&json, r#""124-01-02 3""#, &["t:timestamp(%F %H)=."], "%y");
    json.gives(r#""01/02/0024""#, &["d:date(%d/%m/%Y)=."], r#"d:date [["0024-02-01"]]"#);
}

struct Batches(Vec<RecordBatch>);

impl TableSink for Batches {
    fn batch(&mut self, batch: RecordBatch) -> io::Result<()> {
        self.0.push(batch);
        Ok(())
    }
}

fn a_table_that_widens(backend: Backend) {
    let grammar = builtin("jsonl");
    let stretch = |first: &str| format!("{first}\n{}", "{\"n\":1}\n".repeat(10_500));
    let text = [r#"{"v":null}"#, r#"{"v":5}"#, r#"{"n":2.5,"k":true}"#, r#"{"v":"x"}"#]
        .map(stretch)
        .concat();
    for (threads, size) in [(1, 1 << 20), (3, 9001)] {
        let engine = Engine::builder(&grammar).backend(backend).threads(threads).chunk_size(size);
        let (spec, mut batches) = (spec(&grammar, &[""; 0]).unwrap(), Batches(Vec::new()));
        let reader =
            engine.open().unwrap().table_reader([Input::from(&text)], &spec, OnOutgrow::Widen);
        reader.unwrap().read(&mut batches).unwrap();
        let all = rows(&batches.0);
        assert_eq!(all.len(), 4 * 10_501);
        let firsts = Value::from_iter(all.chunks(10_501).flat_map(|it| it[..2].to_vec()));
        let wanted = r#"[[null,null],[null,1],[5,null],[null,1],[null,2.5,true],[null,1.0,null],["x",null,null],[null,1.0,null]]"#;
        assert_eq!(firsts.to_string(), wanted);
        assert_eq!(header(&batches.0.last().unwrap().schema()), "v:text n:float k:bool");
    }
}
