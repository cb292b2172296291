//! What tests can see of a device's work.

use std::fmt;
use std::sync::Arc;

use llp_shaders::{Args, Constants};

/// Jobs are counted as for a [`Fault`](crate::Fault).
#[derive(Debug)]
pub enum Event {
    /// The job's upload and kernels are in the device's queue.
    Submitted {
        job: u64,
    },
    /// The host starts to wait for what the job gives. For a table that happens twice: for its
    /// summary, and then for its marks.
    Awaited {
        job: u64,
    },
    /// The bytes of the buffers that the session holds, lent ones too.
    Holds {
        on_device: usize,
        staging: usize,
    },
    Dispatched(Box<Snapshot>),
}

/// One dispatch, with its buffers before and after it.
#[derive(Debug)]
pub struct Snapshot {
    pub args: Args,
    pub constants: Constants,
    pub before: Bindings<Vec<u32>>,
    pub after: Bindings<Vec<u32>>,
}

/// The storage buffers of a dispatch.
#[derive(Clone, Debug)]
pub struct Bindings<T> {
    pub status: T,
    pub scratch: T,
    pub table: T,
    pub input: T,
    pub output: T,
    pub steps: T,
    pub carry: T,
}

impl<T> Bindings<T> {
    pub(crate) fn map<'b, U>(&'b self, mut change: impl FnMut(&'b T) -> U) -> Bindings<U> {
        Bindings {
            status: change(&self.status),
            scratch: change(&self.scratch),
            table: change(&self.table),
            input: change(&self.input),
            output: change(&self.output),
            steps: change(&self.steps),
            carry: change(&self.carry),
        }
    }
}

#[derive(Clone)]
pub struct Observer {
    pub wants_snapshots: bool,
    pub on_event: Arc<dyn Fn(Event) + Send + Sync>,
}

impl fmt::Debug for Observer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("Observer")
    }
}
