//! A bison parser from tokens to production numbers.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use libloading::Library;
use llp::{Emit, Engine};

use crate::bison_source::{self, Actions, Lists};
use crate::case::{Number, keep_parse, model};
use crate::native;

/// Turns `parser.y` into `parser.c`. A conflict would mean another language than llp's.
pub fn generate(dir: &Path) -> Result<()> {
    let arguments = ["-Werror=conflicts-sr,conflicts-rr", "--output=parser.c", "parser.y"];
    native::run(Command::new("bison").args(arguments).current_dir(dir))
}

pub struct Bison<P> {
    library: Library,
    /// The productions that bison reduces at another time than llp.
    reordered: Vec<P>,
    productions: Vec<P>,
}

/// Tokens for which a [`Bison`] has room, since the C code does not check.
pub struct Checked<'a>(&'a [u8]);

impl<P: Number> Bison<P> {
    pub fn build(name: &str, lists: Lists) -> Result<Self> {
        Self::load(&Self::compile(name, lists)?, name, lists)
    }

    pub fn compile(name: &str, lists: Lists) -> Result<PathBuf> {
        let (grammar, dir) = (model(name)?, native::work_dir(&format!("bison-{name}-{lists:?}"))?);
        let source = bison_source::write(&grammar, Actions::Productions, lists);
        fs::write(dir.join("parser.y"), source)?;
        generate(&dir)?;
        native::compile("gcc", "tokens.c", &dir, &[&format!("-DPRODUCTION={}", P::C_TYPE)])
    }

    /// `library` was compiled for the same `P`, `name` and `lists`.
    pub fn load(library: &Path, name: &str, lists: Lists) -> Result<Self> {
        let grammar = model(name)?;
        let turned = grammar.live_productions().filter(|(_, rule)| lists.turns(&grammar, rule.lhs));
        Ok(Self {
            library: native::load(library)?,
            reordered: turned.map(|(id, _)| P::narrow(id.0)).collect(),
            productions: Vec::new(),
        })
    }

    /// Fails unless bison's reductions are the right parse that `engine` gives.
    pub fn check<'a>(&mut self, engine: &Engine, tokens: &'a [u8]) -> Result<Checked<'a>> {
        let mut wanted: Vec<P> = Vec::new();
        keep_parse(engine, tokens, Emit::RightParse, &mut wanted)?;
        self.productions.resize(self.productions.len().max(2 * wanted.len()), P::default());
        let count = self.parse(&Checked(tokens))?;
        let in_place = |production: &&P| !self.reordered.contains(production);
        let found = self.productions[..count].iter().filter(in_place);
        let is_equal = count == wanted.len() && found.eq(wanted.iter().filter(in_place));
        ensure!(is_equal, "bison and llp reduce differently");
        Ok(Checked(tokens))
    }

    /// Returns the count of reductions.
    pub fn parse(&mut self, Checked(tokens): &Checked<'_>) -> Result<usize> {
        type Parse<P> = unsafe extern "C" fn(*const u8, usize, *mut P) -> usize;
        let out = self.productions.as_mut_ptr();
        // SAFETY: the signature is the one in tokens.c. The grammar has no conflicts and so one
        // parse, and `check` made room for twice its length.
        let count = unsafe {
            self.library.get::<Parse<P>>(b"parse_tokens")?(tokens.as_ptr(), tokens.len(), out)
        };
        ensure!(count > 0, "bison rejects the input");
        Ok(count)
    }
}
