//! Values that are of use only in the process that made them.

use std::mem::ManuallyDrop;

use pyo3::PyResult;
use pyo3::exceptions::PyRuntimeError;

/// A fork copies a value but not its threads, and may copy a lock while it is held. So the child neither
/// uses nor drops it.
pub struct Local<T> {
    process: u32,
    /// Boxed, since it may need more alignment than a Python object has.
    value: Option<Box<T>>,
}

impl<T> Local<T> {
    pub fn new(value: T) -> Self {
        Self { process: std::process::id(), value: Some(Box::new(value)) }
    }

    pub fn get(&self) -> PyResult<&T> {
        self.value.as_deref().filter(|_| self.process == std::process::id()).ok_or_else(|| {
            PyRuntimeError::new_err(
                "this read was begun before a fork, and cannot go on after it; begin it again",
            )
        })
    }
}

impl<T> Drop for Local<T> {
    fn drop(&mut self) {
        if self.process != std::process::id() {
            _ = ManuallyDrop::new(self.value.take());
        }
    }
}
