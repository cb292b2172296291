//! CSV as programs and spreadsheets save it.

use llp::{Backend, Engine, Grammar, Input, TableSpec};
use serde_json::Value;

use super::Engines;
use crate::harness::{Trickle, builtin};

on_every_backend!(one_table_in_many_spellings, headers, settings, late_values);

/// The table in the dialect that its first lines show, and what is said of it.
#[track_caller]
fn read(backend: Backend, grammar: &Grammar, text: impl AsRef<[u8]>) -> (String, String) {
    let text = text.as_ref();
    let fitted = grammar.fitted_to(&mut text.into()).unwrap();
    let piped = grammar.fitted_to(&mut Input::reader(Trickle::new(text))).unwrap();
    assert_eq!(fitted.settings, piped.settings);
    let pulled = Engines::new(&fitted.grammar, backend).pull(text, &[""; 0]);
    let said =
        pulled.notes.into_iter().chain(pulled.warnings).chain(pulled.rejection.map(|it| it.2));
    (format!("{} {}", pulled.header, Value::from(pulled.rows)), Vec::from_iter(said).join("; "))
}

fn one_table_in_many_spellings(backend: Backend) {
    const CLEAN: &str = "id,name,sum\n1,\"Zoë, Jr.\",2.5\n2,Omar,\n3,a;b,-10\n";
    const WANTED: &str =
        r#"id:int name:text sum:float [[1,"Zoë, Jr.",2.5],[2,"Omar",null],[3,"a;b",-10.0]]"#;
    const SEMICOLONS: &str = "id;name;sum\n1;Zoë, Jr.;2,5\n2;Omar;\n3;\"a;b\";-10\n";
    let tabs = "id\tname\tsum\n1\tZoë, Jr.\t2.5\n2\tOmar\t\n3\ta;b\t-10\n";
    let wide =
        |text: &str, unit: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(unit));
    let spellings = [
        (CLEAN.into(), ""),
        (CLEAN.replace('\n', "\r").into_bytes(), ""),
        (format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into(), ""),
        (SEMICOLONS.into(), ""),
        (SEMICOLONS.replace("2,5", "2.5").into(), ""),
        (format!("\u{feff}sep=;\r\n{SEMICOLONS}").into(), ""),
        (format!("\"sep=,\"\n{CLEAN}").into(), ""),
        (tabs.replace('\t', "|").into(), ""),
        (wide(&format!("\u{feff}{tabs}"), u16::to_le_bytes), ""),
        (wide(tabs, u16::to_be_bytes), ""),
        (CLEAN.replace('\n', ",\n").into(), ""),
        (CLEAN.replace('\n', ",\n").replacen(",\n", "\n", 1).into(), ""),
        (CLEAN.replacen('\n', ",\n", 1).into(), ""),
        (r#""id","name","sum" "1","Zoë, Jr.","2.5" "2","Omar", "3","a;b","-10""#.replace(" \"", "\n\"").into(), ""),
        ("id, name ,sum\n 1,\"Zoë, Jr.\", 2.5 \n2 ,Omar,  \n3,a;b,\t-10\n".into(), ""),
        (format!(",,\n{}  \n\"\",\"\",\"\"\n", CLEAN.replace("\n2", "\n,,\n2")).into(), "3 rows with nothing"),
        (format!("Sales\n{CLEAN}").into(), "line 2; the title `Sales`"),
        (format!("Sales, 2024\nBy: me\n\n{SEMICOLONS}").into(), "line 4; the title `Sales, 2024`"),
        (format!("Sales;;\n;;\n{SEMICOLONS}").into(), "line 3; the title `Sales;;`"),
        (format!("Sales,,\n{CLEAN}").into(), "line 2; the title"),
        (format!("Made on,2024-01-01\n\n{CLEAN}").into(), "line 3; the title"),
    ];
    // Each costs a GPU its shaders.
    for (text, saying) in spellings.iter().step_by(if backend.is_gpu() { 3 } else { 1 }) {
        let (table, said) = read(backend, &builtin("csv"), text);
        assert_eq!(table, WANTED, "{}: {said}", text.escape_ascii());
        assert!(
            said.contains(saying) && said.is_empty() == saying.is_empty(),
            "{}: {said}",
            text.escape_ascii()
        );
    }
}

fn headers(backend: Backend) {
    let grammar = builtin("csv");
    for (text, wanted, saying) in [
        (",a,a\n0,1,2\n", "column_1:int a:int a_2:int [[0,1,2]]", ""),
        (",\n1,2\n3,4\n", "column_1:int column_2:int [[1,2],[3,4]]", "there is no header"),
        ("a,,\n1,2,3\n", "a:int column_2:int column_3:int [[1,2,3]]", ""),
        ("name,\nAnn,x\nBo,y\n", r#"name:text column_2:text [["Ann","x"],["Bo","y"]]"#, ""),
        ("a,b\n1,\n2,\n", "a:int b:text [[1,null],[2,null]]", ""),
        (
            "Sales\n\n,2023,2024\nx,1,2\n",
            r#"column_1:text 2023:int 2024:int [["x",1,2]]"#,
            "the title",
        ),
        ("a;b\nx\ny\n", r#"a;b:text [["x"],["y"]]"#, ""),
        ("a;b\n1.234;2.500\n2;0.125\n", "a:float b:float [[1.234,2.5],[2.0,0.125]]", ""),
        (
            "a;b\n1.234;x\n2,5;y\n",
            r#"a:text b:text [["1.234","x"],["2,5","y"]]"#,
            "`1.234` has a point, and its input's decimal mark is a comma",
        ),
        ("a;b\n1.5;x\n2,5;y\n", r#"a:text b:text [["1.5","x"],["2,5","y"]]"#, "only some values"),
        ("a,b\n\"2,5\",1\n", r#"a:text b:int [["2,5",1]]"#, "`2,5` has a decimal comma"),
        ("a, b\n1, x\n", r#"a:int b:text [[1," x"]]"#, "` x` keeps the space"),
        (
            "price\n1,5\n2,5\n",
            " []",
            "line 2, column 1: this row has 2 fields, and the header has 1",
        ),
        ("a;b\n1;2;3\n", " []", "line 2, column 1: this row has 3 fields"),
        (
            "name\nAnn\nSmith, Bo\nCy\n",
            r#"name:text [["Ann"]]"#,
            "line 3, column 1: this row has 2",
        ),
        ("a,b\r1,2\r3\r", "a:int b:int [[1,2]]", "line 3, column 1: this row has 1 field"),
    ] {
        let (table, said) = read(backend, &grammar, text);
        assert_eq!(table, wanted, "{text:?}: {said}");
        assert!(said.contains(saying) && said.is_empty() == saying.is_empty(), "{text:?}: {said}");
    }
    let fitted = grammar.fitted_to(&mut "a,b;c\n1,2;3\n".into()).unwrap();
    assert!(fitted.settings.iter().map(|it| &it.1).eq([",", ";"]));
}

fn settings(backend: Backend) {
    for (set, text, wanted) in [
        ("header=false", "1;2,5\n3;4\n", "column_1:int column_2:float [[1,2.5],[3,4.0]]"),
        ("delimiter=,", "a;b\n1;2\n", r#"a;b:text [["1;2"]]"#),
        ("delimiter=¦", "a¦b\n©¦2\n", r#"a:text b:int [["©",2]]"#),
        ("delimiter=^", "a^b\n1^2\n", "a:int b:int [[1,2]]"),
        ("quote='", "a,b\n'x,''y',\"\n", r#"a:text b:text [["x,'y","\""]]"#),
        ("quote=", "a\tb\n\"x\t1\n", r#"a:text b:int [["\"x",1]]"#),
        ("escape=\\", "a,b\n\"x\\\"\"\"\",y\\,\\\\\n", r#"a:text b:text [["x\"\"","y,\\"]]"#),
        ("decimal=,", "a\tb\n1,5\t1,234\n", "a:float b:float [[1.5,1.234]]"),
        (
            "strict=true",
            "a,b,\n 1,\"\",\n,,\n",
            r#"a:text b:text column_3:text [[" 1","",null],[null,null,null]]"#,
        ),
    ] {
        let (name, value) = set.split_once('=').unwrap();
        let grammar = Grammar::builder().set(name, value).builtin("csv").unwrap();
        assert_eq!(read(backend, &grammar, text), (wanted.into(), String::new()), "{set}");
    }
}

#[test]
fn numbers_that_stay_text_are_named() {
    let grammar = builtin("csv");
    for (values, saying) in [
        (
            "1,234.5|1.234,5|1 234|1\u{a0}234,5|1'234'567|-1,234,567|1.234.567",
            "a mark between thousands",
        ),
        ("1,234", "a comma, between thousands or"),
        ("(7.75)|7.75-|−7", "another sign"),
        ("$12|-$1,200.50|12 €|5%", "a unit"),
        ("１２．５", "full-width digits"),
        ("007|+1|192.168.100.200|1.2.3|555-1234|03/04/2024|12,34,5|n/a|$|()", ""),
    ] {
        // The last count reaches past the sample.
        for (value, count) in values.split('|').zip([12_000, 0, 3].into_iter().cycle()) {
            let text = format!("a,b\n{}1,\"{value}\"\n1,x\n", "1,2\n".repeat(count));
            let engine = Engine::open(&grammar, Backend::Cpu).unwrap();
            let spec = TableSpec::builder(&grammar).build().unwrap();
            let warnings = engine.table(&text, &spec).unwrap().warnings;
            let said = Vec::from_iter(warnings.iter().map(|it| &**it)).join("; ");
            assert!(
                said.contains(saying) && said.is_empty() == saying.is_empty(),
                "{value}: {said}"
            );
        }
    }
}

/// Past the first lines, the sample and the rows that teach a template.
fn late_values(backend: Backend) {
    let text = format!("a;b;\n{};;\n 7 ;;\n8;1,5;x\n", "1;0,25;\n".repeat(11_000));
    let (table, said) = read(backend, &builtin("csv"), &text);
    assert!(table.starts_with("a:int b:float [[1,0.25],") && table.ends_with("[1,0.25],[7,null]]"));
    assert_eq!(
        said,
        "line 11004, column 7: this row has `x` after the 2 fields that the first rows fill"
    );
}
