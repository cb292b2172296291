//! The built-in C grammar: real files in sequence and by block, typedef names and GNU extensions.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use llp::{Backend, Engine, Error, Grammar, Input, NodeKind, Reparsed};
use llp_grammar::TerminalId;
use llp_lr::{Config, NoText, Options, Parser};
use llp_tests::random::Rng;
use llp_tests::{c_corpus, earley};

static C: LazyLock<Grammar> = LazyLock::new(|| Grammar::builtin("c").unwrap());
static CORPUS: LazyLock<Vec<(String, Vec<u8>)>> =
    LazyLock::new(|| c_corpus::preprocessed().unwrap());

fn in_sequence() -> Engine {
    Engine::open(&C, Backend::Sequential).unwrap()
}

fn by_block(chunk: usize) -> Engine {
    Engine::builder(&C).backend(Backend::Cpu).threads(3).chunk_size(chunk).open().unwrap()
}

#[test]
fn real_files_have_the_same_tree_in_sequence_and_by_block() {
    assert_eq!(CORPUS.len(), 10);
    let sequential = in_sequence();
    for engine in [by_block(1 << 20), by_block(40_000), by_block(999)] {
        for (name, text) in CORPUS.iter() {
            let tree = sequential.tree(text).unwrap_or_else(|error| panic!("{name}: {error}"));
            assert!(engine.tree(Input::reader(&text[..])).unwrap() == tree, "{name}");
            let leaves = tree.nodes().filter_map(|node| match node.kind() {
                NodeKind::Token(terminal) => Some((terminal, node.span())),
                NodeKind::Rule(_) => None,
            });
            let tokens = engine.tokens(text).unwrap().into_iter();
            assert!(tokens.map(|token| (token.terminal, token.span)).eq(leaves), "{name}");
        }
    }
}

#[test]
fn real_files_are_split_into_tasks_and_their_parses_are_derivations() {
    let model = llp_tests::grammar(llp_grammars::Builtin::named("c").unwrap().source);
    let tables = llp_lr::build(&model, None, Options::default()).unwrap();
    let pool = llp_host::Workers::new(Some(2));
    let engine = by_block(1 << 20);
    for (name, text) in CORPUS.iter() {
        let tokens: Vec<u16> =
            engine.tokens(text).unwrap().iter().map(|token| token.terminal.0 as u16).collect();
        let mut parser = Parser::new(&tables, Config { threads: Some(&pool), ..Config::default() });
        parser.feed(&tokens, &NoText).unwrap();
        assert!(parser.blocks_parsed() > 20, "{name}: {}", parser.blocks_parsed());
        let left: Vec<u32> = engine.left_parse(text).unwrap().iter().map(|id| id.0).collect();
        let terminals: Vec<TerminalId> =
            tokens.iter().map(|&token| TerminalId(token.into())).collect();
        let proved = earley::replay(&model, &left, &terminals).unwrap();
        assert!(
            engine.right_parse(text).unwrap().iter().map(|id| id.0).eq(proved.right_parse),
            "{name}"
        );
    }
}

#[test]
fn damaged_files_have_the_same_first_error() {
    let (engines, mut rng) = ([in_sequence(), by_block(1 << 20)], Rng::with_seed(10));
    let mut rejected = 0;
    for (name, text) in CORPUS.iter().cycle().take(80) {
        let mut text = text.clone();
        for _ in 0..2 {
            let at = rng.usize(..text.len());
            text[at] = b"{};( @"[rng.usize(..6)];
        }
        let [first, second] = engines.each_ref().map(|engine| match engine.right_parse(&text) {
            Err(Error::Rejected(fault)) => Err((fault.token, fault.to_string())),
            other => Ok(other.unwrap()),
        });
        assert!(first == second, "{name}: {:?}, {:?}", first.as_ref().err(), second.as_ref().err());
        rejected += usize::from(first.is_err());
    }
    assert!(rejected > 60, "{rejected}");
}

#[test]
fn each_function_of_a_real_file_can_be_edited_alone() {
    let engine = by_block(1 << 20);
    let mut document = engine.document(str::from_utf8(&CORPUS[0].1).unwrap()).unwrap();
    let count = document.blocks().len();
    assert!(count > 50, "{count}");
    for block in 0..count {
        let inside = document.blocks().nth(block).unwrap().start + 1;
        assert_eq!(
            document.edit(inside..inside, " size_t * added;").unwrap(),
            Reparsed::Block(block)
        );
    }
    assert!(document.tree().unwrap() == engine.tree(document.text()).unwrap());
}

fn gcc_accepts(text: &str) -> bool {
    let mut gcc = Command::new("gcc");
    gcc.args(["-std=gnu11", "-fsyntax-only", "-w", "-xc", "-"])
        .stdin(Stdio::piped())
        .stderr(Stdio::null());
    let mut gcc = gcc.spawn().expect("these tests need gcc");
    gcc.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    gcc.wait().unwrap().success()
}

#[test]
fn typedef_names_follow_scopes_as_in_gcc() {
    // `T x;` needs a type and `T == 0;` needs a value.
    let places = [
        "void f(void) { @ }",
        "void f(int T) { @ }",
        "void f(T T) { @ }",
        "void g(int T); void f(void) { @ }",
        "void f(void g(int T)) { @ }",
        "void (*f(int a))(int T) { @ }",
        "void (*f(int T))(int a) { @ }",
        "void f(void) { int T; @ }",
        "void f(void) { unsigned T; { @ } }",
        "void f(void) { { int T; } @ }",
        "void f(void) { int T; { typedef long T; @ } }",
        "void f(void) { for (int T;;) { @ } }",
        "void f(void) { for (int T;;) if (1) ; @ }",
        "void f(void) { struct T { int T; } s; T: s.T; @ }",
        "void f(void) { int a, *T = ({ @ &a; }); }",
        "void f(void) { ({ int T; 1; }); @ }",
        "void g(void) { int T; } void f(void) { @ }",
        "void f(void) { if (sizeof(enum {T})) ; else { @ } }",
        "void f(void) { if (1) (void)sizeof(enum {T}); else { @ } }",
        "void f(void) { if (1) l: (void)sizeof(enum {T}); @ }",
        "void f(void) { do (void)sizeof(enum {T}); while (({ @ 0; })); }",
        "void f(void) { while (sizeof(enum {T})) { @ } }",
        "void f(void) { switch (sizeof(enum {T})) ; @ }",
        "void f(void) { l: (void)sizeof(enum {T}); @ }",
        "void f(void) { struct { enum {T} e; } s; @ }",
        "void f(void) { int a[sizeof(enum {T})]; @ }",
        "void f(void) { int a = sizeof(enum {T}), b; @ }",
        "void f(void) { enum {A = sizeof(enum {T})} e; @ }",
        "void f(void) { int g(enum {T} e); @ }",
        "void f(void) { (void)sizeof(void (*)(int T)); @ }",
        "void f(enum {T} e) { @ }",
        "void f(a) enum {T} a; { @ }",
        "void f(int (T)) { @ }",
        "void f(int (*T)(int)) { @ }",
        "void f(int (__attribute__((unused)) *T)) { @ }",
    ];
    let engine = in_sequence();
    for place in places {
        let verdicts = ["T x;", "T == 0;"].map(|statement| {
            let text = format!("typedef int T; {}", place.replace('@', statement));
            assert_eq!(engine.check(&text).is_ok(), gcc_accepts(&text), "{text}");
            engine.check(&text).is_ok()
        });
        assert_ne!(verdicts[0], verdicts[1], "{place}");
    }
}

#[test]
fn attributes_stand_wherever_gcc_takes_them() {
    // Where two tokens touch, gcc takes one only as a member or a statement that lacks its semicolon.
    let program = "typedef int T ; struct s { int a : 1 , * b [ 2 ] ; union { T c ; ;} ;} v , w = { 0 } ; \
        enum e { A , B = 1 } ; extern int g ( void ( * cb ) ( void ) , int [ 3 ] , int ( * ) ( T ) , const T * const ) ; \
        int h ( ) asm ( \"k\" ) ; static int f ( int x , char * y [ static 1 ] ) { \
        l : x ++ ; if ( x )m : return sizeof ( int ( * ) [ 2 ] ) ; for ( int i = ( long ) x ; ; ) ; \
        switch ( x ) { case 1 : ; default : break ; } n : { } ; return 0 ; }";
    let (words, engine) = (Vec::from_iter(program.split_whitespace()), in_sequence());
    let (mut taken, mut refused) = (0, Vec::new());
    for at in 0..=words.len() {
        let count = 1 + at % 2;
        let text =
            [&words[..at], &["__attribute__((unused, const, signed))"; 2][..count], &words[at..]]
                .concat()
                .join(" ");
        if gcc_accepts(&text) {
            refused.extend(engine.check(&text).is_err().then_some(text));
            taken += 1;
        }
    }
    assert!(refused.is_empty(), "{refused:#?}");
    assert!(taken > 70, "{taken}");
    assert!(engine.check("void f(int x) { __attribute__((cold)) x++; }").is_err());
}

#[test]
fn the_documented_extensions_are_covered_and_the_others_are_not() {
    let covered = [
        "__attribute__((unused)) int a __attribute__((aligned(8), weak));",
        "struct __attribute__((packed)) s { int * __attribute__((aligned(8))) p; }; enum { A __attribute__((unused)) };",
        "void f(int a) { switch (a) { case 1 ... 3: __attribute__((fallthrough)); default: } }",
        r#"asm(""); int a asm("b"); void f(void) { asm volatile goto("" : : [in] "r"(a) : "memory" : out); out:; }"#,
        "__extension__ typedef long long L; __const __signed__ int * __restrict p; static __thread int t;",
        "int a; typeof(a) b; __typeof__(int *) c; void f(void) { __auto_type d = __alignof__(a); }",
        "__int128 a; __uint128_t b; _Float64 c; __builtin_va_list d; __complex__ float e; float f(void) { return __real__ e; }",
        "int f(int a) { return ({ __label__ l; l: a ?: 1; }); }",
        "void f(void) { void *p = &&l; l: goto *p; }",
        "int a[4] = { [0 ... 2] = 1 }, b[1] = {}; struct e {}; enum later; int a$b = 0b1;;",
        "struct s { int a[2]; }; int f(__builtin_va_list l) { return __builtin_va_arg(l, int) + __builtin_offsetof(struct s, a[1]) + __builtin_types_compatible_p(int, long); }",
        "int f(a, b) int a; char *b; { return _Generic(a, int: 1, default: 2); }\n#pragma pack()\n",
    ];
    let others = [
        "int f(void) { int g(void) { return 1; } return g(); }",
        "main() { }",
        "struct { int a; } s = { a: 1 };",
        "[[deprecated]] int a;",
        "int a<:2:>;",
        r#"char *s = R"(a"b)";"#,
    ];
    let engine = in_sequence();
    for (texts, is_covered) in [(&covered[..], true), (&others, false)] {
        for text in texts {
            assert!(gcc_accepts(text), "{text}");
            assert_eq!(engine.check(text).is_ok(), is_covered, "{text}");
        }
    }
}
