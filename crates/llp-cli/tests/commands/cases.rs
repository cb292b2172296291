//! Small ordinary inputs from bug reports and real files, on each backend that runs their grammar.

use serde_json::json;

use crate::inputs::{PACKERS, gzip};
use crate::support::{Folder, Outcome};

const TABLE: &str = "--emit table --format jsonl";

fn on_each_backend(test: impl Fn(&dyn Fn(&str, &[u8]) -> Outcome)) {
    let folder = Folder::new();
    for backend in ["sequential", "cpu", "vulkan"] {
        test(&|arguments, input| folder.run(&format!("{arguments} --backend {backend}"), input));
    }
}

#[test]
fn csv() {
    on_each_backend(|run| {
        let table = |text: &str| run(&format!("csv {TABLE}"), text.as_bytes());
        for (delimiter, word, a) in
            [(";", "`;`", json!(1.5)), ("\t", "a tab", json!("1,5")), ("|", "`|`", json!("1,5"))]
        {
            let read = table(&"a;b\n1,5;2\n".replace(';', delimiter));
            let rows =
                read.exits(0, &format!("note: the delimiter of <stdin> is {word}")).json_lines();
            assert_eq!(rows, [json!({"a": a, "b": 2})]);
        }
        let records =
            |text: &[u8]| run("csv --emit tree", text).ok().text().matches("Record").count();
        let inches = b"item,size\npipe,12\"\nbolt,3\n";
        assert_eq!([records(b"a,b\r1,2\r"), records(inches)], [2, 3]);
        run("csv --set strict=true", inches).exits(1, "<stdin>:2:8");
        let titled = table("Sales 2024\n\nid,sum\n1,2\n").exits(0, "the title `Sales 2024`");
        assert_eq!(titled.json_lines(), [json!({"id": 1, "sum": 2})]);
        assert_eq!(
            table("id;sum\n1;2,5\n").exits(0, "").json_lines(),
            [json!({"id": 1, "sum": 2.5})]
        );
    });
}

#[test]
fn xml() {
    on_each_backend(|run| {
        run("xml", b"<a><b></a></b>")
            .exits(1, "`</a>` does not close `<b>`")
            .exits(1, "<stdin>:1:7");
        run("xml --set match_tags=false", b"<a><b></a></b>").ok();
        let text = |root: &str, input: &[u8]| {
            run(&format!("xml --rows .{root} --column t:text=. {TABLE}"), input).ok().json_lines()
        };
        let latin1 = b"<?xml version=\"1.0\" encoding=\"ISO-8859-1\"?><a>\xE9</a>";
        assert_eq!(text("a", latin1), [json!({"t": "é"})]);
        assert_eq!(text("p", b"<p><b>a</b> <i>b</i></p>"), [json!({"t": "a b"})]);
    });
}

#[test]
fn json() {
    on_each_backend(|run| {
        let text = format!(r#"{{"t":"{}\q"}}"#, "x".repeat(50));
        let bad =
            run("json --format jsonl", text.as_bytes()).exits(1, "a string stops here, at 1:58");
        let error = &bad.exits(1, r#"xx\q"}"#).json_lines()[0]["error"];
        assert_eq!([&error["offset"], &error["column"]], [5, 6]);
        assert_eq!(
            error["fault"],
            json!({"offset": 57, "line": 1, "column": 58, "terminals": ["string"]})
        );

        let several = b"{\"a\":1}\n{\n\"a\":2}\n";
        run("json", several).exits(1, "`json-seq`");
        run("jsonl", several).exits(1, "`json-seq`");
        let rows = run(&format!("json-seq {TABLE}"), several).ok().json_lines();
        assert_eq!(rows, [json!({"a": 1}), json!({"a": 2})]);

        let cut =
            run(&format!("jsonl {TABLE} --on-error skip"), b"{\"n\":1}\n{\"n\":\"2\n{\"n\":3}\n");
        let rows = cut.exits(0, "skipped 1 bad row of <stdin>, on line 2").json_lines();
        assert_eq!(rows, [json!({"n": 1}), json!({"n": 3})]);
    });
}

#[test]
fn packed_data() {
    on_each_backend(|run| {
        let padded = [gzip(b"[7]"), vec![0; 16]].concat();
        for packed in PACKERS.map(|(_, pack)| pack(b"[7]")).into_iter().chain([padded]) {
            assert_eq!(
                run(&format!("json {TABLE}"), &packed).ok().json_lines(),
                [json!({"value": 7})]
            );
        }
    });
}

#[test]
fn sexp_and_graphql() {
    on_each_backend(|run| {
        let tree = run("sexp --emit tree", b"(a #;(b) c)").ok();
        assert!(
            tree.text().contains("    Comment\n      \"#;\" 3..5\n      List\n"),
            "{}",
            tree.text()
        );
        run("graphql", br#"{ f(a: ["""x"]) }"#).exits(1, "never closed");
        run("graphql", b"{ f(a: [007]) }").exits(1, "no leading zero");
        run("graphql", b"type T { a: Int } { a }").ok();
    });
}

#[test]
fn c() {
    let folder = Folder::new();
    for text in [
        "void f(int x){ goto l; l: __attribute__((cold)) x++; }",
        "void f(void (__attribute__((ms_abi)) *cb)(void));",
        "typedef int T; void f(void){ do (void)sizeof(enum {T}); while (sizeof(T *)); }",
    ] {
        for backend in ["sequential", "cpu"] {
            folder.run(&format!("c --backend {backend}"), text).ok();
        }
    }
}

#[test]
fn yacc() {
    let folder = Folder::new();
    folder.write("alias.y", "%token NUM _(\"number\")\n%%\ns: \"number\";");
    folder.write("end.y", "%token END 0\n%token NUM\n%%\ns: NUM END;");
    folder
        .write("prec.y", "%token A B\n%%\ns: A %prec B;")
        .write("plus.ypp", "%token A\n%%\ns: A;");
    folder.write("else.y", "%token IF ELSE X\n%%\ns: IF s | IF s ELSE s | X;");
    for backend in ["sequential", "cpu", "vulkan"] {
        let run = |grammar, input| {
            folder.run(&format!("{grammar} --input names --backend {backend}"), input)
        };
        for (grammar, input) in
            [("alias.y", "NUM"), ("end.y", "NUM"), ("prec.y", "A"), ("plus.ypp", "A")]
        {
            run(grammar, input).ok();
        }
        run("end.y", "NUM NUM").exits(1, "unexpected NUM");
        if backend != "vulkan" {
            run("end.y --method lalr", "NUM").ok();
            run("else.y", "IF IF X ELSE X").exits(0, "warning: 1 shift/reduce conflict\n");
        }
    }
}
