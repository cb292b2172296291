//! Cases that the random tests reach only by luck.

use llp::{Backend, Grammar};

use super::Engines;
use crate::harness::builtin;

on_every_backend!(lists_and_indices, places_of_nothing);

fn lists_and_indices(backend: Backend) {
    let jsonl = Engines::new(&builtin("jsonl"), backend);
    jsonl.gives("{\"d\":1}\n{\"d\":2}", &["c:[][]=[].d"], "c:int[][] [[[[1]]],[[[2]]]]");
    jsonl.gives(r#"{"c":1,"c":2}"#, &["a=.c[0]", "b=.c[1]"], "a:int b:text [[2,null]]");
    jsonl.gives(r#"[{"k":1,"v":[2]}]"#, &["a:int[]=[0][.k==0].v"], "a:int[] [[null]]");
    jsonl.gives(r#"{"(":1}"#, &[r#"a:struct("(" int)=."#], r#"a:struct((:int) [[{"(":1}]]"#);
}

fn places_of_nothing(backend: Backend) {
    Engines::new(&builtin("jsonl"), backend).gives("", &["a=$line", "b=$offset"], "a:int b:int []");
    let source = r#"ignore = /\n/. S -> A "b" A "b". A -> "a"?."#;
    let engines = Engines::new(&Grammar::builder().compile(source).unwrap(), backend);
    engines.gives("b\nb", &["rows=A", "a=$line"], "a:int [[1],[2]]");
}
