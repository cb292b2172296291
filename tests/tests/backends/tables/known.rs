//! Small tables whose every value is written out.

use llp::{Backend, Grammar, Method, RejectionKind};
use llp_tests::tables::spec;

use super::Engines;
use crate::harness::builtin;

on_every_backend!(
    paths_by_example,
    csv_headers,
    xml_text,
    declared_by_a_user,
    named_types,
    keys_that_never_occur,
    declared_by_the_built_ins
);

const PGN: &str = include_str!("../../../cases/formats/pgn.llp");

fn paths_by_example(backend: Backend) {
    let lines = r#"{"id":1,"u":{"id":2,"name":"A"},"t":["x",null,"y"],"id":9,"m":[[1,2],[3]]}

        {"\u0069d":3,"u":null,"t":null,"name":"no","m":[]}
        {"t":"z","u":{"u":{"name":"deep"}},"a b":true}"#;
    for method in [Method::Llp, Method::Nested, Method::Lalr] {
        let jsonl =
            Engines::new(&Grammar::builder().method(method).builtin("jsonl").unwrap(), backend);
        for (words, wanted) in [
            (&["id=.id", "n=.u.name"][..], r#"id:int n:text [[9,"A"],[3,null],[null,null]]"#),
            (
                &["t:text[]=.t[]", "one=.t[2]"],
                r#"t:text[] one:text [[["x",null,"y"],"y"],[null,null],[["z"],null]]"#,
            ),
            (
                &["m:[]=.m[][0]", "r:raw=.m[1]"],
                r#"m:int[] r:text [[[1,3],"[3]"],[[],null],[null,null]]"#,
            ),
            (
                &[r#"b=."a b""#, "k:raw=Member[1]/string"],
                r#"b:bool k:text [[null,"\"u\""],[null,"\"u\""],[true,"\"u\""]]"#,
            ),
            (&["rows=.m[]", "v:int[]=[]"], "v:int[] [[[1,2]],[[3]]]"),
            (&["rows=.m[0][]"], "value:int [[1],[2]]"),
            (
                &["rows=.u", "type:u=raw"],
                r#"id:int name:text u:text [[2,"A",null],[null,null,null],[null,null,"{\"name\":\"deep\"}"]]"#,
            ),
        ] {
            jsonl.gives(lines, words, wanted);
        }
    }
    let json = Engines::new(&builtin("json"), backend);
    json.gives(
        r#"[{"a":1},{"b":"2"},7,{}]"#,
        &[],
        r#"a:int b:text value:int [[1,null,null],[null,"2",null],[null,null,7],[null,null,null]]"#,
    );
    json.gives(r#"{"a":[1]}"#, &[], "a:int[] [[[1]]]");
    json.gives(r#"{"a":"\n"}"#, &["rows=Member"], r#"string:text Value:text [["a","\n"]]"#);
    json.gives("[]", &["a:int=.a"], "a:int []");

    let pgn = Engines::new(&Grammar::compile(PGN).unwrap(), backend);
    let games = "[White \"A\"] 1. e4! e5 (1. c5) 1-0 *";
    pgn.gives(
        games,
        &["r=result", "m:text[]=Move/san"],
        r#"r:text m:text[] [["1-0",["e4","e5","c5"]],["*",[]]]"#,
    );
    pgn.gives("1. e4 *", &[], r#"Tag:text[] Element:text[] result:text [[[],["1.","e4"],"*"]]"#);
}

fn csv_headers(backend: Backend) {
    let csv = Engines::new(&builtin("csv"), backend);
    let text = "id,\"a, b\",,id\r\n1,\"x\"\"\ny\",,\"7\"\r\n\r\n2,\"\",007,8";
    csv.gives(
        text,
        &[],
        r#"id:int a, b:text column_3:text id_2:int [[1,"x\"\ny",null,7],[2,"","007",8]]"#,
    );
    csv.gives(
        text,
        &["b:raw=.\"a, b\"", "i:float=.id", "f=Field[3]"],
        r#"b:text i:float f:int [["\"x\"\"\ny\"",1.0,7],["\"\"",2.0,8]]"#,
    );
    csv.gives(text, &["rows=Record", "f=Field[0]"], r#"f:text [["id"],["1"],["2"]]"#);
    csv.gives(text, &["rows=Record[2]", "i=.id"], "i:int [[2]]");
    csv.gives("a,b\n", &["type:b=date"], "a:text b:date []");
    csv.gives("", &[], " []");
    let ragged = csv.pull("a,b\n1,2\n3\n4,5\n", &[""; 0]);
    let message = "line 3, column 1: this row has 1 field, and the header has 2; fill short rows with nulls by set(\"pad\", \"true\")".into();
    assert_eq!(
        (ragged.rows.len(), ragged.rejection),
        (1, Some((RejectionKind::Value, 8, message)))
    );
}

fn xml_text(backend: Backend) {
    let xml = Engines::new(&builtin("xml"), backend);
    let text = "<?xml version=\"1.0\"?><r><p k='a\t&lt;\"' kk=\"x>y\"><b>a</b> <!-- <b> --><i x=\">\">b</i>\r\n\
        <![CDATA[&amp;<\r\n]]><?pi > ?>&#233;&#x1F600;</p><p/><q><p k=\"\"/></q></r>";
    let wanted = r#"t:text k:text kk:text i:text [["a b\n&amp;<\né😀","a <\"","x>y","b"],["",null,null,null]]"#;
    xml.gives(text, &["rows=.r.p", "t:text=.", "k=.@k", "kk=.@kk", "i=.i.#text"], wanted);
    xml.gives(
        text,
        &["rows=.", "k:[]=.r.q.p.@k", "second:raw=.r.p[1]"],
        r#"k:text[] second:text [[[""],"<p/>"]]"#,
    );
    let items = "<r><i n='1'><a>x</a><a>y</a><b>2</b></i><i>own</i></r>";
    xml.gives(
        items,
        &[],
        r#"@n:int a:text[] b:int value:text [[1,["x","y"],2,null],[null,null,null,"own"]]"#,
    );
}

/// Keys that are rules and stand second, two kinds of quotes, and a declared table.
fn declared_by_a_user(backend: Backend) {
    let source = r#"
        ignore = /\s+/.  word = /[a-z]+/.  number = /[0-9]+/.  string = /'([^']|'')*'|<<[^>]*>>/.
        File -> Record*.
        Record -> "{" Pair* "}".
        Pair -> "(" Key ("=" Value)? ")".
        Key -> word | string.
        Value -> number | string | List | "none".
        List -> "[" Value* "]".
        keys { Pair by Key gives Value. }
        lists { List of Value. }
        values { string between "'" "'". string between "<<" ">>". string escapes own. "none" is null. }
        escapes own { "''" is "'". /%[0-9A-F]{2}/ is hex. /~[0-7]+/ is octal. /\\./ is rest. }
        table { column "name=.name". column "sizes:int[]=.\"it's\"[]". }
    "#;
    let text = r"{ (name = 'O''N%41\é') ('it''s' = [1 none 2]) } { (flag) (<<n~141me>> = <<x>>) (<<it's>> = 5) }";
    for method in [Method::Nested, Method::Lalr] {
        let engines =
            Engines::new(&Grammar::builder().method(method).compile(source).unwrap(), backend);
        engines.gives(text, &[], r#"name:text sizes:int[] [["O'NAé",[1,null,2]],["x",[5]]]"#);
        engines.gives(text, &["rows=Pair[0]"], r#"Key:text Value:text [["name","O'NAé"]]"#);
    }
}

fn named_types(backend: Backend) {
    let csv = Engines::new(&builtin("csv"), backend);
    for (written, value, wanted) in [
        ("int", " +007 ", "int [[7]]"),
        ("float", "-.5E1", "float [[-5.0]]"),
        ("bool", "True", "bool [[true]]"),
        ("date", "20240229", r#"date [["2024-02-29"]]"#),
        ("date(%d/%m/%Y)", "03/04/2024", r#"date [["2024-04-03"]]"#),
        ("timestamp", "2024-02-29", r#"local [["2024-02-29 00:00:00"]]"#),
        (
            "timestamp",
            "1969-12-31 23:59:59.1234567-01:30",
            r#"utc [["1970-01-01 01:29:59.123456"]]"#,
        ),
        ("timestamp", "20240229T010203Z", r#"utc [["2024-02-29 01:02:03"]]"#),
        (
            "timestamp(%d/%b/%Y:%T %z)",
            "10/Oct/2000:13:55:36 -0700",
            r#"utc [["2000-10-10 20:55:36"]]"#,
        ),
        ("timestamp(t=%s)[]", "t=86400", r#"utc[] [[["1970-01-02 00:00:00"]]]"#),
    ] {
        csv.gives(&format!("v\n{value}\n"), &[&format!("v:{written}=.v")], &format!("v:{wanted}"));
    }
    for (written, good, bad) in [
        ("int", "1", "1.0"),
        ("int", "1", "9223372036854775808"),
        ("float", "NaN", "1e999"),
        ("bool", "false", "1"),
        ("date", "2024-02-29", "2023-02-29"),
        ("timestamp", "2024-02-29T23:59", "2024-02-29T23:60"),
        ("date(%d/%m/%Y)", "1/2/2024", "1/13/2024"),
    ] {
        // The fault comes before the syntax error, however far the parser has got.
        let text = format!("k,v\n{}a,{bad}\na,{bad}\na,\"\"x", format!("a,{good}\n").repeat(20));
        let pulled = csv.pull(&text, &[format!("type:v={written}")]);
        let (kind, _, message) = pulled.rejection.unwrap();
        let wanted = format!("line 22, column 3: `{bad}` is no {written}, which");
        assert!(kind == RejectionKind::Value && message.starts_with(&wanted), "{message}");
        assert_eq!(pulled.rows.len(), 20);
    }
    let bytes = Engines::new(
        &Grammar::compile(r"ignore = /\n/. line = /(?-u)[^\n]+/. Lines -> line*.").unwrap(),
        backend,
    );
    let (kind, offset, message) = bytes.pull(b"a\n\xc3\n\xa9\n", &[""; 0]).rejection.unwrap();
    assert!(
        (kind, offset) == (RejectionKind::Value, 2) && message.contains("not valid UTF-8"),
        "{message}"
    );
}

fn keys_that_never_occur(backend: Backend) {
    for (grammar, text, words, wanted) in [
        (
            "jsonl",
            r#"{"user":{"name":null}}"#,
            &["a=.usr.name", "b=.user.name"][..],
            "the key `.usr` never occurred, so the column `a` is empty",
        ),
        (
            "json",
            r#"{"items":[]}"#,
            &["rows=.item[]", "a=.a"],
            "the key `.item` never occurred, so there are no rows; `..item` seeks it at any depth",
        ),
        (
            "csv",
            "price\n1",
            &["a=.pirce"],
            "the key `.pirce` never occurred in a header, so the column `a` is empty; did you mean `price`?",
        ),
        (
            "csv",
            "zip\n1",
            &["type:zpi=text"],
            "a type is set for the key `zpi`, which never occurred; did you mean `zip`?",
        ),
        (
            "xml",
            "<r><a b=''/></r>",
            &["b=.@b", "c=.@c"],
            "the key `.@c` never occurred, so the column `c` is empty",
        ),
    ] {
        assert_eq!(Engines::new(&builtin(grammar), backend).pull(text, words).warnings, [wanted]);
    }
}

#[test]
fn what_can_never_match_is_refused_with_advice() {
    for (grammar, words, wanted) in [
        ("pgn", &["a=Mvoe/san"][..], "no node is named `Mvoe`; did you mean `Move`?"),
        ("pgn", &["a=Move/nag"], "`Move` has no `nag` below; below are `san`, `suffix`"),
        ("pgn", &["a=Game"], "a row is a `Game` and has none below; did you mean `.`"),
        ("pgn", &["a=.result"], "the grammar declares no keys; did you mean `result`?"),
        ("pgn", &["type:reslut=int"], "`reslut`, which is no column; did you mean `result`?"),
        ("jsonl", &["a=id"], "did you mean the key `.id`?"),
        ("json", &["rows=Array", "a=.b"], "a row is a list; did you mean `[].b`?"),
        ("json", &["a=Number/string"], "`Number` has no `string` below"),
        ("csv", &["a=[2]"], "a row is no list; write NAME[n]; below are `Field`"),
        ("csv", &["a=.b.c"], "a header's key is the first step"),
        ("xml", &["a=.@b.c"], "an attribute has nothing in it"),
        ("xml", &["a=text.@b"], "`text` has no attributes"),
        ("xml", &["rows=.a.@b"], "cannot be rows"),
        ("json", &["a:integer=.a"], "`integer` is no type; did you mean `int`?"),
        ("json", &["a:date(%Q)=.a"], "`%Q` is no strftime format"),
        ("json", &["a=.a", "a=.b"], "two columns are named `a`"),
        ("json", &[".a"], "write NAME=PATH"),
    ] {
        let grammar =
            if grammar == "pgn" { Grammar::compile(PGN).unwrap() } else { builtin(grammar) };
        let refusal = spec(&grammar, words).unwrap_err().to_string();
        assert!(refusal.contains(wanted), "{refusal}");
    }
    for (rules, wanted) in [
        (r#"S -> "a" "b"."#, "`S` repeats no rule"),
        (r#"S -> (A | B)*. A -> "a". B -> "b"."#, "repeats each of `A`, `B`"),
    ] {
        let refusal = spec(&Grammar::compile(rules).unwrap(), &[""; 0]).unwrap_err().to_string();
        assert!(refusal.contains(wanted), "{refusal}");
    }
}

#[test]
fn the_default_rows_are_what_the_start_rule_repeats() {
    for rules in [
        r#"S -> "[" R ("," R)* "]"."#,
        r#"S -> "[" L "]". L -> R M. M -> "," R M | ."#,
        r#"S -> "[" L "]". L -> L "," R | R."#,
    ] {
        let grammar = Grammar::compile(&format!("n = /[0-9]/. {rules} R -> n.")).unwrap();
        Engines::new(&grammar, Backend::Cpu).gives("[1,2]", &[], "n:int [[1],[2]]");
    }
}

fn declared_by_the_built_ins(backend: Backend) {
    let gives = |name, text, words: &[&str], wanted: &[&str]| {
        Engines::new(&builtin(name), backend).gives(text, words, &wanted.concat());
    };
    gives(
        "fastq",
        "@1 a b\r\nAC\r\n+1\r\n@+\r\n@2\n\n+\n\n",
        &[],
        &[
            "id:text description:text sequence:text quality:text ",
            r#"[["1","a b","AC","@+"],["2",null,null,null]]"#,
        ],
    );
    let calls = "##a\n#CHROM\n7\t12\trs1\tG\tA,<DEL>\t8.5\tlow;near\tDP=3;AF=0.25,.;N=a%3Bb\tGT\t0/1\t1\n\
                 X\t9\t.\tN\t.\t.\t.\t.";
    gives(
        "vcf",
        calls,
        &[],
        &[
            "chrom:text pos:int id:text ref:text alt:text[] qual:float filter:text info:text ",
            r#"[["7",12,"rs1","G",["A","<DEL>"],8.5,"low;near","DP=3;AF=0.25,.;N=a%3Bb"],"#,
            r#"["X",9,null,"N",[],null,null,null]]"#,
        ],
    );
    gives(
        "vcf",
        calls,
        &["dp=Info.DP", "af:float[]=Info.AF[]", "n=Info.N[]", "s:text[]=sample"],
        &[
            r#"dp:int af:float[] n:text s:text[] [[3,[0.25,null],"a;b",["0/1","1"]],[null,null,null,[]]]"#,
        ],
    );
    gives(
        "pgn",
        r#"[White "A \"B\""] [Round "1"] 1. e4! {c} e5 (1... c5) 2.O-O+ 1-0 *"#,
        &[],
        &[
            "event:text site:text date:text round:text white:text black:text result:text moves:text[] ",
            r#"[[null,null,null,"1","A \"B\"",null,"1-0",["e4","e5","O-O+"]],"#,
            r#"[null,null,null,null,null,null,"*",[]]]"#,
        ],
    );
    gives(
        "turtle",
        "@prefix : <a>. :s a :o, 1; :p [ :q 2 ]. [ :p '' ].",
        &[],
        &[
            "subject:text predicates:text[] objects:text[] ",
            r#"[[":s",["a",":p"],[":o","1","[ :q 2 ]"]],["[ :p '' ]",[],[]]]"#,
        ],
    );
    let triples = "<s> <p> \"caf\\u00E9\\n\" .\n_:b <p> <o> .\n";
    gives(
        "turtle",
        triples,
        &["rows=Triples", "s=Subject", "p=Verb", "o=Object/iriref", "t=Object/string"],
        &[r#"s:text p:text o:text t:text [["s","p",null,"café\n"],["_:b","p","o",null]]"#],
    );
    let log = "h - ada [03/Mar/2026:09:15:02 +0100] \"GET /a H/2\" 200 5 \"-\" \"R \\\"b\\\"\" 0.4\n\
               ::1 - - [03/Mar/2026:08:15:09 +0000] \"-\" 408 -";
    gives(
        "access-log",
        log,
        &[],
        &[
            "host:text user:text time:utc method:text path:text protocol:text status:int bytes:int ",
            "referer:text agent:text ",
            r#"[["h","ada","2026-03-03 08:15:02","GET","/a","H/2",200,5,null,"R \"b\""],"#,
            r#"["::1",null,"2026-03-03 08:15:09",null,null,null,408,null,null,null]]"#,
        ],
    );
}
