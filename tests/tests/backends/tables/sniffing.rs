//! CSV files that can be misread: each gives its table, or stops and names the cure.

use llp::{Backend, Engine, Error, Grammar, Input, OnOutgrow, TableSpec};
use llp_tests::tables::{header, rows};
use serde_json::Value;

use super::cutting;
use crate::harness::Trickle;

on_every_backend!(tables, stops, parameters, several_files);

fn csv(settings: &[(&str, &str)]) -> Grammar {
    let set = |builder: llp::GrammarBuilder, (name, value): &(&str, &str)| builder.set(name, value);
    settings.iter().fold(Grammar::builder(), set).builtin("csv").unwrap()
}

/// The table of these files or the error, which the backend gives as `sequential` does.
struct Reader {
    reference: Engine,
    engine: Engine,
    spec: TableSpec,
}

impl Reader {
    fn new(backend: Backend, settings: &[(&str, &str)]) -> Self {
        let grammar = csv(settings);
        let engine = Engine::builder(&grammar).backend(backend).threads(2);
        Self {
            reference: Engine::open(&grammar, Backend::Sequential).unwrap(),
            engine: engine.chunk_size(if backend.is_gpu() { 70_001 } else { 7 }).open().unwrap(),
            spec: TableSpec::builder(&grammar).sniff_dialect(true).build().unwrap(),
        }
    }

    #[track_caller]
    fn read(&self, texts: &[&str]) -> Result<String, String> {
        let read = |engine: &Engine, inputs: Vec<Input<'_>>| {
            let table = engine.table_of_all(inputs, &self.spec).map_err(|it| it.to_string())?;
            Ok(format!("{} {}", header(&table.schema), Value::from(rows(&table.batches))))
        };
        let wanted = read(&self.reference, texts.iter().map(|&it| it.into()).collect());
        let piped = texts.iter().map(|it| Input::reader(Trickle::new(it.as_bytes())));
        assert_eq!(read(&self.engine, piped.collect()), wanted, "{texts:?}");
        wanted
    }
}

fn tables(backend: Backend) {
    let reader = Reader::new(backend, &[]);
    for (text, wanted) in [
        // No header.
        ("1,2,3\n4,5,6\n", "column_1:int column_2:int column_3:int [[1,2,3],[4,5,6]]"),
        (
            "x;2024-01-31;NA\ny;2024-02-01;1,5\n",
            r#"column_1:text column_2:date column_3:float [["x","2024-01-31",null],["y","2024-02-01",1.5]]"#,
        ),
        ("1;2,5\n3;4,5\n", "column_1:int column_2:float [[1,2.5],[3,4.5]]"),
        ("7,x\n", r#"column_1:int column_2:text [[7,"x"]]"#),
        // A header, though it has numbers.
        ("id,2023\n1,2\n", "id:int 2023:int [[1,2]]"),
        ("land,2023,2024\nFR,1.5,2.5\n", r#"land:text 2023:float 2024:float [["FR",1.5,2.5]]"#),
        (
            "land,2020,2021,2022,2023\nFR,,1,2,\n",
            r#"land:text 2020:text 2021:int 2022:int 2023:text [["FR",null,1,2,null]]"#,
        ),
        (",0,1\n0,5,6\n1,7,8\n", "column_1:int 0:int 1:int [[0,5,6],[1,7,8]]"),
        (",a\n0,x\n1,y\n", r#"column_1:int a:text [[0,"x"],[1,"y"]]"#),
        // Blank lines in one column.
        ("v\n1\n\n3\n", "v:int [[1],[null],[3]]"),
        ("v\r\n\r\nx\r\n \r\n\r\n", r#"v:text [[null],["x"],[" "],[null]]"#),
        ("\n1\n\"\"\n2", "column_1:int [[null],[1],[null],[2]]"),
        ("v\r\r\n1\r\r\n2\r\r\n", "v:int [[1],[2]]"),
        ("tags\nred\nblue\na|b\nc|d\n", r#"tags:text [["red"],["blue"],["a|b"],["c|d"]]"#),
        // Comments.
        ("# units: m, s\nd,t\n1,2\n", "d:int t:int [[1,2]]"),
        ("# by: me, you\na,b\nx,y\n", r#"a:text b:text [["x","y"]]"#),
        ("#x\n#y\na;b\n#z\n1;2\n#end\n", "a:int b:int [[1,2]]"),
        ("# a,\"b\n# \"c\" d\nk,v\n1,2\n# m, s\n3,4\n", "k:int v:int [[1,2],[3,4]]"),
        ("# one\r# two\rv\r1\r# three\r# four\r\r2", "v:int [[1],[null],[2]]"),
        ("tag,n\n#a,1\n", r##"tag:text n:int [["#a",1]]"##),
        ("# note\ntag,n\n#a,1\n# end\n", r##"tag:text n:int [["#a",1]]"##),
        ("#a,1\n#b,2\nc,3\n", r##"column_1:text column_2:int [["#a",1],["#b",2],["c",3]]"##),
        ("##v2\n#id\tn\nx\t1\n", r##"#id:text n:int [["x",1]]"##),
        // Titles.
        ("Account,123\nid,n,v\n1,2,3\n", "id:int n:int v:int [[1,2,3]]"),
        ("From;me\nTo;you\nAt;9\nOn;Monday\n\nid;n;v\n1;2;3\n", "id:int n:int v:int [[1,2,3]]"),
        ("Account,123,\nid,n,v\n1,2,3\n", "id:int n:int v:int [[1,2,3]]"),
        ("Series: a\n\nid,n,\n1,2\n3,4\n", "id:int n:int [[1,2],[3,4]]"),
        ("Series: a\nid,n\n1,2,\n3,4,\n", "id:int n:int [[1,2],[3,4]]"),
        ("Sales, 2024, Q1\nid,n\n1,2\n", "id:int n:int [[1,2]]"),
        ("Sales 2024\n\n1,2\n3,4\n", "column_1:int column_2:int [[1,2],[3,4]]"),
        ("Sales 2024\n\nv\n1\n", "v:int [[1]]"),
        ("n,,\n1,x,2\n3,y,4\n", r#"n:int column_2:text column_3:int [[1,"x",2],[3,"y",4]]"#),
        // Quotes.
        ("id\tt\n1\t\"Up\" again\n", r#"id:int t:text [[1,"\"Up\" again"]]"#),
        ("id|t\n1|\"a\n2|\"b\"\n", r#"id:int t:text [[1,"\"a"],[2,"\"b\""]]"#),
        ("id,t\n1,\"Up\" again\n", r#"id:int t:text [[1,"\"Up\" again"]]"#),
        ("id\tt\n1\t\"a\nb\"\n", r#"id:int t:text [[1,"a\nb"]]"#),
        ("id,t\n1,\"a\n2,b\"\n", r#"id:int t:text [[1,"a\n2,b"]]"#),
        ("id,t\n1,'a,b'\n2,'it''s'\n", r#"id:int t:text [[1,"a,b"],[2,"it's"]]"#),
        ("id,t\n1,'90s\n2,kids'\n", r#"id:int t:text [[1,"'90s"],[2,"kids'"]]"#),
        // Markers for null.
        ("k,v\nNA,1\nb,NA\n", r#"k:text v:int [["NA",1],["b",null]]"#),
        (
            "v,w\nN/A,NULL\nnull,true\n\\N,#N/A\n\"\",NA\n2.5,\n",
            "v:float w:bool [[null,null],[null,true],[null,null],[null,null],[2.5,null]]",
        ),
        ("a,b\nNA,\"\"\n", r#"a:text b:text [["NA",""]]"#),
        // A decimal mark that another column shows.
        ("a;b\n1.234;0.5\n", "a:float b:float [[1.234,0.5]]"),
        ("a;b\n1.234;0,5\n", r#"a:text b:float [["1.234",0.5]]"#),
    ] {
        assert_eq!(reader.read(&[text]).as_deref(), Ok(wanted), "{text:?}");
    }
}

fn stops(backend: Backend) {
    let reader = Reader::new(backend, &[]);
    let late = format!("id\tq\n{}1\t\"a\n2\t5\"\n", "0\tx\n".repeat(200));
    for (text, wanted) in [
        (
            "tags\nred|blue\nhot|cold\n",
            r#"line 1, `tags`, could be a title or the table's first line; choose with set("skip", "1") or set("skip", "0")"#,
        ),
        ("user ids\n1;2;3\n4;5;6\n", "could be a title"),
        ("name\nSmith, Ann\nLee, Bo\n", "could be a title"),
        ("item,,\npen,blue,new\ncup,red,old\n", "line 1, `item,,`, could be a title"),
        ("Who,What,\nid,n,v\n1,2,3\n", "could be a title"),
        ("kind;;;\na;b;c;d\ne;f;g;h\n", "could be a title"),
        ("a,b\n1,2\n3,4\nx,y,z\n5,6,7\n8,9,0\n", "could be a title"),
        (
            "name,tags\nAnn,a;b\nBob,d;e\nCy,Jr,g;h\nDi,i;j\n",
            "line 4, column 1: this row has 3 fields",
        ),
        ("k;v\nx;1|2\ny;3|4\nz;z;5|6\nw;7|8\n", "line 4, column 1: this row has 3 fields"),
        (
            "id\tq\n1\t\"a\n2\tb\n3\t5\"\n",
            r#"line 2, column 1: this is one row if its quotes hold line breaks, and several if they are text; choose with set("quote", "\"") or set("quote", "")"#,
        ),
        (&late, "line 202, column 1: this is one row if"),
        (
            "a,b,c\n1,2\n",
            r#"this row has 2 fields, and the header has 3; fill short rows with nulls by set("pad", "true")"#,
        ),
        ("a;b;c\nx;y;z\nx;y\n", r#"set("pad", "true")"#),
        (
            "land,2023,2024\nFR,15,25\n",
            r#"could be a header or a row; choose with set("header", "true") or"#,
        ),
        ("400,450,500,550\n0.1,0.4,0.2,0.3\n", "could be a header or a row"),
        ("x,\ny,1\nz,2\n", "could be a header or a row"),
        (
            "#x\nname\nAnn\n",
            r##"could be a comment or the header; choose with set("comment", "#") or"##,
        ),
        ("tag,n\n#a,1\n#b,2,3\n", "line 3, column 1: this row has 3 fields"),
        (
            "a;b\n1.234;x\n2;y\n",
            r#"in `a`, a point as in 1.234 could be a decimal mark or part thousands; choose with set("decimal", ".")"#,
        ),
        (
            &format!(
                "a;b\n{}12.500;y\n",
                "1;x\n".repeat(if backend.is_gpu() { 11_000 } else { 200 })
            ),
            "in `a`, a point as in",
        ),
        // Damaged quoting is no reason to read without.
        ("a,b\n1,\"x\"y\n", "line 2, column 6"),
        ("a\tb\n1\t\"x\\\"y\"\n", "line 2, column 7"),
        ("a\tb\n1\t\"cut of", "line 2"),
    ] {
        let outcome = reader.read(&[text]);
        assert!(outcome.as_ref().is_err_and(|it| it.contains(wanted)), "{text:?}: {outcome:?}");
    }
}

fn parameters(backend: Backend) {
    let long = format!("{}k\n1\n", "\"a\" b\n".repeat(300));
    for (setting, text, wanted) in [
        (("skip", "0"), "tags\nred|blue\n", r#"tags:text [["red|blue"]]"#),
        (
            ("skip", "1"),
            "item,,\npen,blue,new\ncup,red,old\n",
            r#"pen:text blue:text new:text [["cup","red","old"]]"#,
        ),
        (("skip", "2"), "\u{feff}\"never closed\r\n\r\na;b\r\n1;2\r\n", "a:int b:int [[1,2]]"),
        (("skip", "300"), &long, "k:int [[1]]"),
        (("skip", "9"), "a,b\n1,2\n", " []"),
        (("header", "true"), "1,2\n3,4\n", "1:int 2:int [[3,4]]"),
        (
            ("header", "false"),
            "# c\nx,y\nz,w\n",
            r#"column_1:text column_2:text [["x","y"],["z","w"]]"#,
        ),
        (
            ("comment", "//"),
            "// a,\"\nk,v\n//1,2\n/,\"x\n//y\"\n//",
            r#"k:text v:text [["/","x\n//y"]]"#,
        ),
        (("comment", "#"), "tag,n\n#a,1\nb,2\n", r#"tag:text n:int [["b",2]]"#),
        (("comment", ""), "#x\nname\n", r##"#x:text [["name"]]"##),
        (
            ("null", "-9"),
            "k,v\n-9,-9\n\"-9\",\"-9\"\nNA,1\n",
            r#"k:text v:int [[null,null],["-9",null],["NA",1]]"#,
        ),
        (("null", "NA"), "k,v\nNA,NULL\nb,1\n", r#"k:text v:text [[null,"NULL"],["b","1"]]"#),
        (("null", ""), "v,w\n1,2\nNA,3\n", r#"v:text w:int [["1",2],["NA",3]]"#),
        (("escape", "\\"), "v,w\n1,2\n\\N,3\n", "v:int w:int [[1,2],[null,3]]"),
        (("pad", "true"), "a,b,c\n1,2\n3\n", "a:int b:int c:text [[1,2,null],[3,null,null]]"),
        (
            ("pad", "true"),
            "1;2\n3;4;5\n",
            "column_1:int column_2:int column_3:int [[1,2,null],[3,4,5]]",
        ),
        (("quote", ""), "id\tq\n1\t\"a\n3\t5\"\n", r#"id:int q:text [[1,"\"a"],[3,"5\""]]"#),
        (("quote", "\""), "id\tq\n1\t\"a\n3\t5\"\n", r#"id:int q:text [[1,"a\n3\t5"]]"#),
        (("blank_lines", "false"), "v\n1\n\n3\n", "v:int [[1],[3]]"),
        (("decimal", "."), "a;b\n1.234;x\n", r#"a:float b:text [[1.234,"x"]]"#),
    ]
    .into_iter()
    // Each costs a GPU its shaders.
    .step_by(if backend.is_gpu() { 7 } else { 1 })
    {
        let found = Reader::new(backend, &[setting]).read(&[text]);
        assert_eq!(found.as_deref(), Ok(wanted), "{setting:?}: {text:?}");
    }
}

fn several_files(backend: Backend) {
    let reader = Reader::new(backend, &[]);
    for (first, second, types, rows) in [
        (
            "n;p\nx;2,5\n",
            "n,p\ny,\"1,500\"\n",
            "n:text p:text",
            [r#"["x","2,5"]"#, r#"["y","1,500"]"#],
        ),
        ("n;p\nx;2,5\n", "n\tp\ny\t1.500\n", "n:text p:float", [r#"["x",2.5]"#, r#"["y",1.5]"#]),
        ("n;p\nx;2,5\n", "n;p\ny;0.5\n", "n:text p:float", [r#"["x",2.5]"#, r#"["y",0.5]"#]),
        ("n\n\n", "# c\nn,\n1,\n", "n:int", ["[null]", "[1]"]),
    ] {
        let [a, b] = rows;
        assert_eq!(reader.read(&[first, second]), Ok(format!("{types} [{a},{b}]")));
        assert_eq!(reader.read(&[second, first]), Ok(format!("{types} [{b},{a}]")));
    }
}

#[test]
fn files_in_several_dialects_share_one_sample() {
    let Reader { reference, spec, .. } = Reader::new(Backend::Cpu, &[]);
    let inputs = ["n;p\nx;2\n", "n,p\ny,z\n"].map(Input::from);
    let table = reference.table_reader(inputs, &spec, OnOutgrow::Fail).unwrap().read_all(&mut ());
    assert_eq!(header(&table.unwrap().schema), "n:text p:text");
}

#[test]
fn a_table_finds_comments_and_nulls_with_no_dialect_sniffed() {
    let engine = Engine::open(&csv(&[]), Backend::Cpu).unwrap();
    let spec = TableSpec::builder(engine.grammar()).build().unwrap();
    let table = engine.table("# c\n1\n\n3\n", &spec).unwrap();
    assert_eq!(Value::from(rows(&table.batches)).to_string(), "[[1],[null],[3]]");
    let notes = table.reports[0].notes.join("; ");
    assert!(notes.contains("the comment `# c` above it") && notes.contains("no header"), "{notes}");

    let text = format!("a,b\n{}#z\n# y\n", "1,2\n".repeat(500));
    assert_eq!(
        engine.table(&text, &spec).unwrap().reports[0].notes,
        ["2 comments among the rows are left out"]
    );
    cutting::check(&engine, &engine, text.as_bytes(), &spec, 300);
}

#[test]
fn what_cannot_be_skipped_is_refused() {
    let table = |skip: &str, text: &str| {
        let engine = Engine::open(&csv(&[("skip", skip)]), Backend::Cpu).unwrap();
        engine.table(text, &TableSpec::builder(engine.grammar()).build().unwrap()).unwrap_err()
    };
    assert!(matches!(table("some", "a\n"), Error::Usage(it) if it.contains("a count of lines")));
    assert!(
        matches!(table("9999999", &"a\n".repeat(3 << 20)), Error::Limit(it) if it.contains("4 MiB"))
    );
    // Lines that do not parse still count.
    assert!(
        table("2", "\"x\n\u{e9}\"y\na,b\n1\n2,3\n").to_string().starts_with("line 4, column 1")
    );
}
