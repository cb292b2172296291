//! What a range does to the names of openers, for a grammar whose closers must repeat them.

use llp_device::Token;
use llp_tables::lexer::MAX_BACKUP;

use crate::driver::Naming;

/// A name must end within this many bytes of its token.
const KEPT: usize = 1024;
/// The start of a token that began before the range.
pub(super) const EARLIER: u64 = 0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Finding {
    #[default]
    Good,
    Mismatch,
    /// A name is too long to tell.
    Unknown,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Names {
    /// The last bytes, in which a later token may turn out to start.
    recent: Vec<u8>,
    /// How the token that began before the range goes on.
    lead: Vec<u8>,
    /// `None` until that token has ended. Then, if it has a name: its terminal, and how far before the
    /// range it ended.
    first: Option<Option<(u16, usize)>>,
    /// The start of any later token that is being read.
    current: Vec<u8>,
    /// The names that are unmatched.
    closers: Vec<Vec<u8>>,
    openers: Vec<Vec<u8>>,
    pub finding: Finding,
}

fn add(text: &mut Vec<u8>, more: &[u8]) {
    text.extend(more.iter().take((KEPT + MAX_BACKUP).saturating_sub(text.len())));
}

impl Names {
    /// For a range that follows these bytes.
    pub fn after(recent: &[u8]) -> Self {
        Self { recent: recent.to_vec(), ..Self::default() }
    }

    pub fn at_start() -> Self {
        Self { first: Some(None), ..Self::default() }
    }

    /// Goes on over `bytes`, which start at `offset`, have `tokens`, and end in one that starts at `last`.
    pub fn extend(
        &mut self,
        naming: &Naming,
        (bytes, offset): (&[u8], u64),
        tokens: &[Token],
        last: u64,
    ) {
        let text = [&self.recent, bytes].concat();
        let place = |at: u64| (at + self.recent.len() as u64 - offset) as usize;
        let mut later = Self::after(&text[text.len().saturating_sub(MAX_BACKUP)..]);
        for token in tokens.iter().filter(|token| naming.opens(token.terminal).is_some()) {
            if token.start == EARLIER {
                later.first =
                    Some(Some((token.terminal, offset.saturating_sub(token.end) as usize)));
                later.lead = bytes[..KEPT.min(token.end.saturating_sub(offset) as usize)].to_vec();
            } else {
                later.take(naming, token.terminal, &text[place(token.start)..place(token.end)]);
            }
        }
        match last {
            EARLIER if tokens.is_empty() => add(&mut later.lead, bytes),
            _ => {
                later.first.get_or_insert(None);
                add(
                    &mut later.current,
                    &text[place(last.max(offset - self.recent.len() as u64))..],
                );
            }
        }
        self.append(naming, &later);
    }

    pub fn append(&mut self, naming: &Naming, later: &Self) {
        self.recent.clone_from(&later.recent);
        let has_cut = self.first.is_some();
        let text = if has_cut { &mut self.current } else { &mut self.lead };
        add(text, &later.lead);
        let Some(first) = later.first else { return };
        let (mut text, (terminal, back)) = (std::mem::take(text), first.unwrap_or_default());
        let earlier = back.saturating_sub(text.len());
        text.truncate(KEPT.min(text.len().saturating_sub(back)));
        match first {
            Some(_) if has_cut => self.take(naming, terminal, &text),
            Some(_) => (self.lead, self.first) = (text, Some(Some((terminal, earlier)))),
            None => _ = self.first.get_or_insert(None),
        }
        self.current.clone_from(&later.current);
        self.finding = self.finding.max(later.finding);
        later.closers.iter().for_each(|name| self.close(name));
        self.openers.extend_from_slice(&later.openers);
        // Equal findings are then equal values, however they were put together.
        if self.finding != Finding::Good {
            (self.closers, self.openers) = Default::default();
        }
    }

    fn take(&mut self, naming: &Naming, terminal: u16, text: &[u8]) {
        match naming.name(terminal, &text[..text.len().min(KEPT)]) {
            (_, false) if text.len() >= KEPT => self.finding = Finding::Unknown,
            (name, _) if naming.opens(terminal) == Some(true) => self.openers.push(name.to_vec()),
            (name, _) => self.close(name),
        }
    }

    fn close(&mut self, name: &[u8]) {
        match self.openers.pop() {
            Some(opener) if opener != name => self.finding = self.finding.max(Finding::Mismatch),
            Some(_) => {}
            None => self.closers.push(name.to_vec()),
        }
    }
}
