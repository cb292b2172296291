//! A parsed text that can be edited, in which an edit inside a block parses only that block.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use llp_lr::{Outline, Tables};

use crate::driver::lr::Context;
use crate::driver::lr::held::{TreeRows, too_large};
use crate::driver::lr::text::{Places, WholeText};
use crate::driver::{Driver, State, Terms};
use crate::{Backend, Batch, Emit, Engine, EngineBuilder, Error, Method, OwnedBatch, Tree};

/// A text and its parse, for an LR grammar with `blocks`. It is always a sentence.
///
/// An edit inside an outermost block, such as the body of a C function, lexes and parses only that
/// block. The result is always that of parsing the whole new text.
///
/// ```
/// use llp::{Backend, Engine, Grammar, Reparsed};
///
/// let engine = Engine::open(&Grammar::builtin("c")?, Backend::Cpu)?;
/// let mut document = engine.document("typedef int T; int f() { } int g() { }")?;
///
/// let inside = document.blocks().next().unwrap().start + 1;
/// assert_eq!(document.edit(inside..inside, " T * x;")?, Reparsed::Block(0));
/// assert!(document.block_tree(0)?.nodes().any(|node| node.name() == "Declaration"));
/// assert_eq!(document.tree()?, engine.tree(document.text())?);
/// # Ok::<(), llp::Error>(())
/// ```
pub struct Document {
    engine: Engine,
    text: String,
    outline: Outline,
    /// What lies before the first block, that block, what lies before the next, and so on.
    regions: Vec<Region>,
}

/// What an edit had to parse again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reparsed {
    /// Only the block with this index in [`Document::blocks`].
    Block(usize),
    /// The whole text. The count of blocks may have changed.
    Everything,
}

struct Region {
    start: usize,
    /// From `start`, so that an edit moves the regions after it and not their tokens.
    places: Places,
    /// For a block: the lexer had ended every earlier token within this many bytes of `start`.
    /// Something like an unclosed comment makes it read further, and then edits can change those.
    sealed_after: Option<usize>,
}

impl Region {
    fn span(&self) -> Range<usize> {
        self.start..self.start + self.places.ends.last().map_or(0, |&end| end as usize)
    }
}

#[derive(Default)]
struct Scanned {
    terminals: Vec<u16>,
    places: Places,
}

impl Scanned {
    fn add(&mut self, batch: Batch<'_>) {
        if let Batch::Tokens(tokens) = batch {
            self.terminals.extend(tokens.rest.terminals.iter());
            self.places.extend(tokens.rest);
        }
    }
}

/// Lexes a text in stages.
struct Scanner<'a> {
    driver: Driver<'a>,
    scanned: Scanned,
}

impl<'a> Scanner<'a> {
    fn new(engine: &Engine, text: &'a str, start: usize) -> Option<Self> {
        engine.grammar().0.lexer.as_ref()?;
        let (state, reader) = State::for_tokens(&text.as_bytes()[start..], start as u64);
        let driver = Driver::resume(Arc::clone(&engine.0), state, reader, Terms::unlimited());
        Some(Self { driver, scanned: Scanned::default() })
    }

    /// For short stages, which a device would only slow down.
    fn in_sequence(engine: &Engine, text: &'a str, start: usize) -> Option<Self> {
        Self::new(&Engine::open(engine.grammar(), Backend::Sequential).ok()?, text, start)
    }

    /// Reads up to `end`, which may lie beyond the text, and gives the start of the token that is
    /// unfinished. `None` is a lexical error.
    fn read_to(&mut self, end: usize) -> Option<usize> {
        let outcome = self.driver.advance_to(end as u64, |batch| self.scanned.add(batch));
        outcome.ok().map(|()| self.driver.state().token_start() as usize)
    }
}

impl Engine {
    /// Parses a text so that it can be edited. Its memory is not part of the budget.
    ///
    /// # Errors
    /// As the other parsing calls, and [`Error::Usage`] if the grammar's method is not LR. A grammar
    /// that got `nested` with lookahead unasked may be LR too.
    pub fn document(&self, text: impl Into<String>) -> Result<Document, Error> {
        let (engine, text) = (self.as_lr().unwrap_or_else(|| self.clone()), text.into());
        let (outline, regions) = parse(&engine, &text)?;
        Ok(Document { engine, text, outline, regions })
    }

    /// `nested` with lookahead is preferred to an LR method, which must not cost a grammar its documents.
    fn as_lr(&self) -> Option<Self> {
        let grammar = self.grammar();
        grammar.note().filter(|_| grammar.method() == Method::Nested && grammar.lookahead() > 1)?;
        let (options, backend) = (self.0.options.clone(), self.0.options.backend);
        let backend = if backend.is_gpu() { Backend::Cpu } else { backend };
        EngineBuilder { grammar: grammar.with_lr_tables()?, ..options.backend(backend) }.open().ok()
    }
}

fn tables(engine: &Engine) -> Result<&Tables, Error> {
    let refusal = || Error::usage("only a grammar with an LR method can parse edited blocks");
    engine.grammar().lr_tables().ok_or_else(refusal)
}

fn parse(engine: &Engine, text: &str) -> Result<(Outline, Vec<Region>), Error> {
    const MARK: &str = "\u{feff}";
    let tables = tables(engine)?;
    u32::try_from(text.len()).map_err(|_| too_large())?;
    // The driver knows how to explain a rejection.
    let rejection = || engine.check(text).err();
    let unlexed = || rejection().expect("the driver has the same lexer");
    let start = if text.starts_with(MARK) { MARK.len() } else { 0 };
    // Any other lexer depends on what comes before a block, so no block is lexed alone.
    let model = &engine.grammar().0.grammar;
    let is_plain = engine.grammar().0.lexer.as_ref().is_none_or(|lexer| lexer.is_plain)
        && model.meanings.repetitions.is_empty()
        && model.end_alias.is_none();
    let whole = if is_plain {
        let mut scanner = Scanner::new(engine, text, start).ok_or_else(unlexed)?;
        scanner.read_to(usize::MAX).ok_or_else(unlexed)?;
        scanner.scanned
    } else {
        let mut scanned = Scanned::default();
        engine.stream(text, Emit::Tokens, |batch| {
            scanned.add(batch);
            Ok(())
        })?;
        scanned
    };
    let (memory, places) = (engine.0.options.memory, &whole.places);
    let context = Context::new(&engine.0, (memory, memory));
    let lexemes = WholeText(text.as_bytes(), places);
    let outline = Outline::parse(tables, context.config(0, false), &whole.terminals, &lexemes)
        .map_err(|error| rejection().unwrap_or_else(|| context.outgrown(&error)))?;

    let region = |tokens: Range<usize>, sealed_after| {
        let start = places.starts.get(tokens.start).map_or(text.len() as u32, |&start| start);
        let mut own = Places::default();
        own.append(places, tokens, start.wrapping_neg());
        Region { start: start as usize, places: own, sealed_after }
    };
    let mut again = Scanner::in_sequence(engine, text, start).ok_or_else(unlexed)?;
    let (mut regions, mut next) = (Vec::new(), 0);
    for block in outline.blocks() {
        let opener = places.starts[block.start] as usize..places.ends[block.start] as usize;
        let is_sealed = is_plain
            && again.read_to(opener.end).is_some_and(|unfinished| unfinished >= opener.start);
        regions.push(region(next..block.start, None));
        next = block.end;
        regions.push(region(block, is_sealed.then_some(opener.len())));
    }
    regions.push(region(next..places.len(), None));
    Ok((outline, regions))
}

impl Document {
    /// The text after all edits.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The bytes of each outermost block, with its delimiters.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.regions.iter().skip(1).step_by(2).map(Region::span)
    }

    /// Replaces some bytes of the text, and parses as little as it can.
    ///
    /// # Errors
    /// [`Error::Usage`] if `range` does not fit the text or cuts a character. Otherwise the error
    /// of parsing the whole new text. After an error the document is as it was.
    pub fn edit(&mut self, range: Range<usize>, replacement: &str) -> Result<Reparsed, Error> {
        let Some(old) = self.text.get(range.clone()).map(str::to_owned) else {
            return Err(Error::usage(format!(
                "the bytes {range:?} are not whole characters of the text"
            )));
        };
        let new = range.start..range.start + replacement.len();
        self.text.replace_range(range.clone(), replacement);
        if let Some(block) = self.reparse_block(range, new.end) {
            return Ok(Reparsed::Block(block));
        }
        let parsed = parse(&self.engine, &self.text);
        (self.outline, self.regions) =
            parsed.inspect_err(|_| self.text.replace_range(new, &old))?;
        Ok(Reparsed::Everything)
    }

    /// The bytes `old` have been replaced by some that end at `new_end`. `None` changes nothing.
    fn reparse_block(&mut self, old: Range<usize>, new_end: usize) -> Option<usize> {
        u32::try_from(self.text.len()).ok()?;
        let index =
            self.regions.partition_point(|region| region.start < old.start).checked_sub(1)?;
        let (span, sealed_after) = (self.regions[index].span(), self.regions[index].sealed_after?);
        if old.start < span.start + sealed_after || old.end >= span.end {
            return None;
        }
        // The lexer must be done with the block one byte after it, or later tokens may change.
        let end = span.end - old.end + new_end;
        let mut scanner = Scanner::in_sequence(&self.engine, &self.text, span.start)?;
        scanner.read_to(end + 1).filter(|&unfinished| unfinished >= end)?;
        let Scanner { driver, scanned: Scanned { terminals, places } } = scanner;
        drop(driver);
        let count = places.ends.binary_search(&(end as u32)).ok()? + 1;
        if places.starts[0] as usize != span.start {
            return None;
        }
        let (tables, block) = (self.engine.grammar().lr_tables()?, index / 2);
        self.outline
            .reparse(tables, block, &terminals[..count], &WholeText(self.text.as_bytes(), &places))
            .ok()?;
        self.regions[index].places = Places::default();
        self.regions[index].places.append(&places, 0..count, (span.start as u32).wrapping_neg());
        self.regions[index + 1..]
            .iter_mut()
            .for_each(|region| region.start = region.start - span.end + end);
        Some(block)
    }

    /// The tree of the whole text, joined from the parses that are kept.
    ///
    /// # Errors
    /// [`Error::Limit`] if it has 2³² nodes or more.
    pub fn tree(&self) -> Result<Tree, Error> {
        let right_parse = self.outline.reductions().collect::<Vec<_>>().concat();
        self.build(&right_parse, &self.regions)
    }

    /// The tree of one of [`blocks`](Self::blocks), with spans in the whole text.
    ///
    /// # Errors
    /// [`Error::Usage`] if there is no such block, and otherwise as [`tree`](Self::tree).
    pub fn block_tree(&self, block: usize) -> Result<Tree, Error> {
        if block >= self.blocks().len() {
            return Err(Error::usage(format!("the document has no block {block}")));
        }
        self.build(self.outline.block_reductions(block), &self.regions[2 * block + 1..][..1])
    }

    fn build(&self, right_parse: &[u16], regions: &[Region]) -> Result<Tree, Error> {
        let tables = tables(&self.engine)?;
        let mut places = Places::default();
        regions.iter().for_each(|region| {
            places.append(&region.places, 0..region.places.len(), region.start as u32)
        });
        let mut flat = TreeRows::new(tables, right_parse, Some(places))?;
        let (mut tree, workers) = (Tree::new(&self.engine), &self.engine.0.workers);
        while !flat.is_empty() {
            let owned: Vec<_> =
                flat.take(1 << 20, workers).into_iter().map(OwnedBatch::from).collect();
            let batches: Vec<_> = owned.iter().map(OwnedBatch::batch).collect();
            tree.append(&batches, &self.engine).then_some(()).ok_or_else(too_large)?;
        }
        tree.finish();
        Ok(tree)
    }
}

impl fmt::Debug for Document {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = out.debug_struct("Document");
        fields
            .field("bytes", &self.text.len())
            .field("blocks", &self.blocks().len())
            .finish_non_exhaustive()
    }
}
