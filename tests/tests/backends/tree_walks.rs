//! Siblings, named children and positions, against plain searches.

use llp::{Backend, Batch, Cursor, Emit, Engine, Lines, Position, Simd, Tree};
use llp_tests::random::Rng;

use crate::harness::{builtin, open};

#[test]
fn siblings_are_neighbours_among_children() {
    let tree = open(&builtin("csv"), Backend::Cpu).tree("a,,\"b\"\n\n,c\nd").unwrap();
    let index = |node: Option<Cursor<'_>>| node.map(Cursor::index);
    assert_eq!(
        (index(tree.root().previous_sibling()), index(tree.root().next_sibling())),
        (None, None)
    );
    for node in tree.nodes().skip(1) {
        let is_sibling = |other: &usize| tree.parents()[*other] == tree.parents()[node.index()];
        assert_eq!(index(node.previous_sibling()), (1..node.index()).rfind(is_sibling), "{node:?}");
        assert_eq!(index(node.next_sibling()), (node.index() + 1..tree.len()).find(is_sibling));
    }
}

/// The index of such a tree is built by several tasks, with lists and brackets open across them.
#[test]
fn a_large_tree_has_the_spans_of_its_text() {
    let engine = Engine::builder(&builtin("json")).backend(Backend::Cpu).threads(3).open().unwrap();
    let mut tree = engine.tree("[[], 1]").unwrap();
    assert_eq!(tree.root().children().count(), 5);
    let (deep, wide) = ("[0,".repeat(50_000) + "{}" + &",1]".repeat(50_000), "[2],".repeat(40_000));
    let text = format!("[{deep},[{wide}{deep}],{wide}3]");
    engine.tree_into(&text, &mut tree).unwrap();
    let (mut open, mut wanted) = (Vec::new(), Vec::new());
    for (offset, byte) in (0..).zip(text.bytes()) {
        match byte {
            b'[' => open.push(offset),
            b']' => wanted.push((open.pop().unwrap(), offset + 1)),
            _ => {}
        }
    }
    wanted.sort_unstable();
    let orphan = tree.clone();
    let spans = |tree: &Tree| {
        let arrays = tree.nodes().filter(|node| node.name() == "Array");
        arrays.map(|array| (array.span().start, array.span().end)).collect::<Vec<_>>()
    };
    assert!(spans(&tree) == wanted);
    drop(engine);
    assert!(std::panic::catch_unwind(|| spans(&orphan)).unwrap() == wanted);
}

#[test]
fn literals_are_not_named() {
    let tree = open(&builtin("json"), Backend::Cpu).tree(r#"{"a": true}"#).unwrap();
    let member = tree.root().named_children().next().unwrap();
    assert!(member.named_children().map(Cursor::name).eq(["string", "True"]));
    assert_eq!(member.children().last().unwrap().named_children().count(), 0);
}

#[test]
fn positions_count_lines_and_characters() {
    let items = (0..400)
        .map(|n| format!("\"{}\",{}", "é😀".repeat(n % 5), ["", "", "\n", "\r\n"][n * n % 7 % 4]));
    let text = format!("\u{feff}[{}{}0]", items.collect::<String>(), "\"é\",".repeat(400));
    let (tree, lines) =
        (open(&builtin("json"), Backend::Cpu).tree(&text).unwrap(), Lines::new(&text));
    let plainly = |offset: u64| {
        let before: Vec<&str> = text[3..offset as usize].split('\n').collect();
        Some(Position {
            line: before.len() as u64,
            column: before.last()?.chars().count() as u64 + 1,
        })
    };
    for node in tree.nodes() {
        assert_eq!(node.start_position(&lines), plainly(node.span().start));
        assert_eq!(node.end_position(&lines), plainly(node.span().end));
    }
    assert_eq!(lines.position(text.len() as u64 + 1), None);
}

/// Subtrees end at every distance, and at every place in the groups of the index and its levels.
#[test]
fn children_and_spans_agree_with_the_parents() {
    let rng = &mut Rng::with_seed(0);
    let engine =
        Engine::builder(&builtin("sexp")).backend(Backend::Cpu).chunk_size(7001).open().unwrap();
    let sizes = (0..70).chain(505..520).chain([3000, 16_380, 70_000]);
    for size in sizes {
        let (mut text, mut depth) = (String::new(), 0_usize);
        for _ in 0..size {
            let closing = depth.min(if rng.u16(..500) == 0 { depth } else { rng.usize(1..=2) });
            match rng.u8(..5) {
                0 | 1 => (text, depth) = (text + "(", depth + 1),
                2 => (text, depth) = (text + &")".repeat(closing), depth - closing),
                _ => text += "a ",
            }
        }
        let tree = engine.tree(&(text + &")".repeat(depth))).unwrap();
        let mut children = vec![Vec::new(); tree.len()];
        (1..tree.len()).for_each(|node| children[tree.parents()[node] as usize].push(node));
        let mut tokens = Vec::new();
        for node in tree.nodes() {
            let own = &children[node.index()];
            assert!(node.children().map(Cursor::index).eq(own.iter().copied()), "{size}: {node:?}");
            let span = |child: &usize| tree.get(*child).unwrap().span();
            match own.first().map(span).zip(own.last().map(span)) {
                Some((first, last)) => assert_eq!(node.span(), first.start..last.end),
                None => tokens.extend(Some(node.span()).filter(|span| !span.is_empty())),
            }
        }
        assert!(tokens.array_windows().all(|[a, b]| a.end <= b.start && a.end - a.start == 1));
    }
}

/// Past 4 MiB, each of a tree's arrays is written in another way.
#[test]
fn a_huge_tree_has_the_nodes_that_are_streamed() {
    let text = format!("[{}0]", r#"{"a":[1,22,[]],"":null},"#.repeat(150_000));
    for &simd in Simd::ALL.iter().filter(|simd| simd.is_available()) {
        let builder = Engine::builder(&builtin("json")).backend(Backend::Cpu).simd(simd);
        let engine = builder.threads(3).chunk_size(300_007).open().unwrap();
        let tree = engine.tree(&text).unwrap();
        assert!(tree.len() > 3 << 20);
        let mut kept = tree.nodes();
        let compare = |batch: Batch<'_>| {
            let Batch::Nodes(nodes) = batch else { return Ok(()) };
            for node in nodes {
                let own = kept.next().unwrap();
                let parent = tree.parents()[own.index()].into();
                assert_eq!((own.kind(), parent), (node.kind, node.parent));
                assert!(node.span.is_none_or(|span| span == own.span()));
            }
            Ok(())
        };
        engine.stream(&text, Emit::Tree, compare).unwrap();
        assert_eq!(kept.len(), 0);
    }
}
