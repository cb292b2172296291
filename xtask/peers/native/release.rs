//! llp's library behind a C interface. It is built into a copy of the first release.

use std::ffi::{CStr, c_char};
use std::hint::black_box;

use llp::{Backend, Engine, Grammar, Tree};

pub struct Session {
    engine: Engine,
    tree: Option<Tree>,
}

/// `None` if there is no such grammar or set of vector instructions.
///
/// # Safety
/// The names end with a zero byte.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn open_session(
    grammar: *const c_char,
    simd: *const c_char,
) -> Option<Box<Session>> {
    // SAFETY: the caller vouches for them.
    let [grammar, simd] = [grammar, simd].map(|name| unsafe { CStr::from_ptr(name) }.to_str().ok());
    let builder = Engine::builder(&Grammar::builtin(grammar?).ok()?).backend(Backend::Cpu);
    Some(Box::new(Session { engine: builder.simd(simd?.parse().ok()?).open().ok()?, tree: None }))
}

#[unsafe(no_mangle)]
pub extern "C" fn close_session(_: Box<Session>) {}

/// The count of tokens, or of the nodes of a tree that can be walked; 0 if the text is rejected.
///
/// # Safety
/// `text` points to `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn parse(
    Session { engine, tree }: &mut Session,
    text: *const u8,
    size: usize,
    wants_tree: bool,
) -> usize {
    // SAFETY: the caller vouches for it.
    let text = unsafe { std::slice::from_raw_parts(text, size) };
    if !wants_tree {
        return engine.check(text).map_or(0, |report| report.tokens as usize);
    }
    *tree = match tree.take() {
        Some(mut warm) => engine.tree_into(text, &mut warm).ok().map(|_| warm),
        None => engine.tree(text).ok(),
    };
    black_box(tree.as_ref().map(|tree| tree.root().span()));
    tree.as_ref().map_or(0, Tree::len)
}
