//! A flex lexer and a bison parser, from text to a tree of linked nodes.

use std::fs;
use std::process::Command;

use anyhow::{Result, ensure};
use libloading::Library;
use llp::{NodeKind, Tree};

use crate::bison_source::{self, Actions, Lists};
use crate::case::{Case, model};
use crate::{bison, flex_source, native};

/// `node` in text.c: kind, next sibling, start or first child, and end, which is 0 for a rule.
type Node = [u32; 4];

pub struct FlexBison {
    library: Library,
    /// flex reads in place, if two zero bytes follow.
    text: Vec<u8>,
    nodes: Vec<Node>,
}

impl FlexBison {
    /// Fails unless the peer builds the same tree as `wanted`.
    pub fn checked(case: &Case, lists: Lists, wanted: &Tree) -> Result<Self> {
        let grammar = model(case.grammar_name)?;
        let dir = native::work_dir(&format!("flex-bison-{}-{lists:?}", case.grammar_name))?;
        fs::write(dir.join("parser.y"), bison_source::write(&grammar, Actions::Tree, lists))?;
        fs::write(dir.join("lexer.l"), flex_source::write(&grammar))?;
        bison::generate(&dir)?;
        let fast_tables = ["-Cf", "-8", "--outfile=lexer.c", "lexer.l"];
        native::run(Command::new("flex").args(fast_tables).current_dir(&dir))?;
        let mut peer = Self {
            library: native::load(&native::compile("gcc", "text.c", &dir, &[])?)?,
            text: [case.text.as_bytes(), &[0, 0]].concat(),
            nodes: vec![[0; 4]; 2 * wanted.len() + 1],
        };
        let root = peer.parse()?;
        peer.compare(root, wanted)?;
        Ok(peer)
    }

    /// Returns the root.
    pub fn parse(&mut self) -> Result<u32> {
        type Parse = unsafe extern "C" fn(*mut u8, usize, *mut Node) -> usize;
        let (text, size, nodes) =
            (self.text.as_mut_ptr(), self.text.len(), self.nodes.as_mut_ptr());
        // SAFETY: the signature is the one in text.c. The grammar has no conflicts and so one tree,
        // and there is room for twice its nodes.
        let root = unsafe { self.library.get::<Parse>(b"parse_text")?(text, size, nodes) };
        ensure!(root > 0, "flex and bison reject the input");
        Ok(root as u32)
    }

    fn compare(&self, root: u32, wanted: &Tree) -> Result<()> {
        let mut pending = vec![(root, 0)];
        for node in wanted.nodes() {
            let index = node.index();
            let (at, parent) = pending.pop().unwrap_or_default();
            let [kind, next_sibling, start_or_child, end] = self.nodes[at as usize];
            let same = match node.kind() {
                NodeKind::Rule(production) => (kind, end) == (production.0, 0),
                NodeKind::Token(terminal) => {
                    (kind, start_or_child.into()..end.into()) == (terminal.0, node.span())
                }
            };
            ensure!(at > 0 && same && parent == wanted.parents()[index], "node {index} differs");
            pending.extend((next_sibling > 0).then_some((next_sibling, parent)));
            pending
                .extend((end == 0 && start_or_child > 0).then_some((start_or_child, index as u32)));
        }
        ensure!(pending.is_empty(), "bison's tree has more nodes");
        Ok(())
    }
}
