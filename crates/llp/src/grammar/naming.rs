//! Where openers and closers have their names.

use llp_grammar::{Grammar, Named};

/// What a terminal does.
#[derive(Clone, Copy, Default)]
pub(crate) struct Role {
    pub opens: bool,
    pub closes: bool,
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
}

impl Naming {
    /// `None` if the grammar has no such block.
    pub fn new(grammar: &Grammar) -> Option<Self> {
        let (mut roles, mut stops) = (vec![Role::default(); grammar.terminals.len()], Vec::new());
        for pair in &grammar.meanings.repetitions {
            for (Named { terminal, skip }, opens) in [(pair.opener, true), (pair.closer, false)] {
                let (skip, stops) = (skip as u32, stops.len() as u16);
                roles[terminal.index()] = Role { opens, closes: !opens, skip, stops };
            }
            stops.push(std::array::from_fn(|byte| pair.stops.contains(&(byte as u8))));
        }
        (!stops.is_empty()).then_some(Self { roles, stops })
    }

    /// `Some(true)` for an opener, and `Some(false)` for a closer.
    pub fn opens(&self, terminal: u16) -> Option<bool> {
        let role = self.roles.get(usize::from(terminal))?;
        (role.opens || role.closes).then_some(role.opens)
    }

    /// The name in `text`, which is a token or its start, and whether something ends it there.
    pub fn name<'t>(&self, terminal: u16, text: &'t [u8]) -> (&'t [u8], bool) {
        let role = self.roles[usize::from(terminal)];
        let (rest, stops) = (
            text.get(role.skip as usize..).unwrap_or_default(),
            &self.stops[usize::from(role.stops)],
        );
        let end = rest.iter().position(|&byte| stops[usize::from(byte)]);
        (&rest[..end.unwrap_or(rest.len())], end.is_some())
    }
}
