//! Where openers and closers have their names. The name of one that is compared by length is that number.

use std::borrow::Cow;

use llp_device::Token;
use llp_grammar::{Grammar, Named, printable};

/// What a terminal does.
#[derive(Clone, Copy, Default)]
pub(crate) struct Role {
    pub opens: bool,
    pub closes: bool,
    pub is_by_length: bool,
    /// The bytes before its name.
    pub skip: u32,
    /// Its place in `Naming::stops`.
    pub stops: u16,
}

/// A grammar's `closers` block as tables.
pub(crate) struct Naming {
    /// By terminal.
    pub roles: Vec<Role>,
    /// By byte: whether it ends a name.
    pub stops: Vec<[bool; 256]>,
    /// Some pair is compared by its text.
    pub needs_text: bool,
    /// The opener and the closer, if there is one pair, which is compared by length.
    pub only_lengths: Option<[u8; 2]>,
}

impl Naming {
    /// `None` if the grammar has no such block.
    pub fn new(grammar: &Grammar) -> Option<Self> {
        let (mut roles, mut stops) = (vec![Role::default(); grammar.terminals.len()], Vec::new());
        let pairs = &grammar.meanings.repetitions;
        for pair in pairs {
            for (Named { terminal, skip }, opens) in [(pair.opener, true), (pair.closer, false)] {
                let (skip, stops) = (skip as u32, stops.len() as u16);
                let is_by_length = pair.is_by_length;
                roles[terminal.index()] = Role { opens, closes: !opens, is_by_length, skip, stops };
            }
            stops.push(std::array::from_fn(|byte| pair.stops.contains(&(byte as u8))));
        }
        let narrow = |side: Named| u8::try_from(side.terminal.0).ok();
        let only_lengths = match &pairs[..] {
            [only] if only.is_by_length => narrow(only.opener).zip(narrow(only.closer)),
            _ => None,
        };
        let (needs_text, only_lengths) =
            (pairs.iter().any(|pair| !pair.is_by_length), only_lengths.map(Into::into));
        (!pairs.is_empty()).then_some(Self { roles, stops, needs_text, only_lengths })
    }

    /// `Some(true)` for an opener, and `Some(false)` for a closer.
    pub fn opens(&self, terminal: u16) -> Option<bool> {
        let role = self.roles.get(usize::from(terminal))?;
        (role.opens || role.closes).then_some(role.opens)
    }

    pub fn is_by_length(&self, terminal: u16) -> bool {
        self.roles[usize::from(terminal)].is_by_length
    }

    /// A token's name, given its `text` or the start of that, and whether the name is known to end there.
    pub fn name<'t>(&self, token: Token, text: &'t [u8]) -> (Cow<'t, [u8]>, bool) {
        if self.is_by_length(token.terminal) {
            return ((token.end - token.start).to_string().into_bytes().into(), true);
        }
        let role = self.roles[usize::from(token.terminal)];
        let (rest, stops) = (
            text.get(role.skip as usize..).unwrap_or_default(),
            &self.stops[usize::from(role.stops)],
        );
        let end = rest.iter().position(|&byte| stops[usize::from(byte)]);
        (rest[..end.unwrap_or(rest.len())].into(), end.is_some())
    }

    /// For a `closer` that is compared by length, and whose opener has a name that differs.
    pub fn wrong_length(grammar: &Grammar, closer: Token, opener_name: &[u8]) -> String {
        let mut pairs = grammar.meanings.repetitions.iter();
        let pair = pairs.find(|it| it.closer.terminal.0 == u32::from(closer.terminal));
        let pair = pair.expect("it is a closer");
        let [own, other] =
            [pair.closer, pair.opener].map(|it| printable(grammar.terminal_name(it.terminal)));
        let (length, wanted) = (closer.end - closer.start, opener_name.escape_ascii());
        let plural = if length == 1 { "" } else { "s" };
        format!("this {own} has {length} byte{plural}, and its {other} has {wanted}")
    }
}
