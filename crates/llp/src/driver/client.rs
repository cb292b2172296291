//! What a driver's owner can add to its work.

use std::borrow::Cow;
use std::hash::Hasher;
use std::sync::Arc;

use llp_cpu::LlParser;
use llp_device::{Carry, Device, DeviceError, Fit, Prices, Product, Results, Stretch, TokenSlice};
use llp_grammar::TerminalId;
use llp_host::{WorkerId, Workers};

use super::Need;
use crate::batch::{Rows, SharedTokens};
use crate::input::Text;
use crate::{Error, Grammar};

/// What a client may use of the driver.
#[derive(Clone, Copy)]
pub(crate) struct View<'s, 'i> {
    pub grammar: &'s Grammar,
    pub workers: &'s Workers,
    pub text: &'s Text<'i>,
    /// The whole memory budget, for a refusal to name.
    pub budget: usize,
}

/// The jobs of a client that takes pages and runs jobs by itself.
pub(crate) struct OwnJobs<'j> {
    pub carry: Option<&'j Carry>,
    pub product: Product,
    pub wants_tokens: bool,
}

/// A stretch that fits the parser's stack.
pub(crate) struct Accepted<'i, N> {
    /// In its job's results.
    pub index: usize,
    pub tokens: SharedTokens<'i>,
    /// If the annotator has been at it.
    pub note: Option<N>,
}

/// Works out what it can of a stretch alone, on the worker that has parsed that.
pub(crate) type Annotator<N> = Arc<dyn Fn(&Stretch<'_>) -> Option<N> + Send + Sync>;

/// How an action has left the input.
pub(crate) enum Standing {
    Unfinished,
    Stalled(CertainSteps),
    Accepted,
    /// For an error of syntax, with the index of its token.
    Rejected(Option<u64>, CertainSteps),
}

/// The index of the first token whose step is held back, and the steps from there on that no valid
/// input can change.
pub(crate) type CertainSteps = (u64, Vec<(TerminalId, Vec<u16>)>);

/// It is part of the driver's state, so a clone goes on by itself. `()` adds nothing.
pub(crate) trait Client<'i>: Clone {
    /// What its annotator gives.
    type Note: Send + 'static;

    /// Whether it takes the parser's steps, and the text of the tokens.
    const TAKES_STEPS: bool = false;

    fn own_jobs(&self) -> Option<OwnJobs<'_>> {
        None
    }

    /// Whether the next job will most likely go on from the one at hand.
    fn is_steady(&self, _chunk: &Fit) -> bool {
        true
    }

    /// Readies a device for this input.
    fn load(&self, device: &mut dyn Device) {
        device.load(None);
    }

    /// The memory that it takes for each byte or token of a chunk.
    fn prices(&self) -> Prices {
        Prices::default()
    }

    /// The memory that it holds between chunks, and what a refusal calls that.
    fn footprint(&self) -> (&'static str, usize) {
        Default::default()
    }

    /// A closer description of something that does not fit the budget.
    fn describe(&self, what: &'static str) -> Cow<'static, str> {
        what.into()
    }

    /// The text that it may ask for again, from before the token that is being read.
    fn needs(&self, _token_start: u64) -> Vec<Need> {
        Vec::new()
    }

    fn annotator(&self) -> Option<Annotator<Self::Note>> {
        None
    }

    /// While the device still has the job that gave these results. After a fault nothing has changed.
    fn visit_device(
        &mut self,
        _view: View<'_, 'i>,
        _device: &mut dyn Device,
        _results: &dyn Results,
    ) -> Result<(), DeviceError> {
        Ok(())
    }

    /// The `worker` has them in its cache, if any has.
    fn take_device_steps(
        &mut self,
        _view: View<'_, 'i>,
        _results: &Arc<dyn Results>,
        _stretches: Vec<Accepted<'i, Self::Note>>,
        _worker: Option<WorkerId>,
    ) -> Result<(), Error> {
        Ok(())
    }

    /// The parser has a step for each of the first `count` tokens.
    fn take_host_steps(&mut self, _tokens: TokenSlice<'_>, _parser: &LlParser, _count: usize) {}

    /// After each action that has not failed. With an LR parser, `rows` has the tokens that it took.
    fn end_action(
        &mut self,
        _view: View<'_, 'i>,
        _standing: Standing,
        _rows: &mut Vec<Rows<'i>>,
    ) -> Result<(), Error> {
        Ok(())
    }

    /// Takes all that it has made, and hashes that in a form that is the same on every backend.
    fn hash_results(&mut self, _hasher: &mut impl Hasher) {}
}

impl Client<'_> for () {
    type Note = ();
}
