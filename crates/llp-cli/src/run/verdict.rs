//! What became of one input, for people and for scripts.

use crate::process::Status;
use crate::{escape, messages};
use llp::{Error, Rejection, Report, TokenFault};
use serde_json::{Value, json};

pub struct Verdict<'a> {
    pub name: &'a str,
    pub outcome: Result<Report, Error>,
}

impl Verdict<'_> {
    pub fn status(&self) -> Status {
        self.outcome.as_ref().map_or_else(Status::of, |_| Status::Accepted)
    }

    pub fn word(&self) -> &'static str {
        match self.status() {
            Status::Accepted => "accepted",
            Status::Rejected => "rejected",
            Status::Bad | Status::Device => "failed",
        }
    }

    pub fn report(&self) -> Option<&Report> {
        match &self.outcome {
            Ok(report) => Some(report),
            Err(Error::Rejected(rejection)) => Some(&rejection.report),
            Err(_) => None,
        }
    }

    /// Prints the report's notes and what went wrong.
    pub fn explain(&self, quiet: bool) {
        for note in self.report().iter().filter(|_| !quiet).flat_map(|report| &report.notes) {
            messages::note(note);
        }
        let name = escape::line(self.name);
        match &self.outcome {
            Ok(_) => {}
            Err(Error::Rejected(rejection)) => messages::rejection(self.name, rejection),
            Err(error @ (Error::Input(_) | Error::Dialect(_))) => {
                messages::error(&format!("cannot read {name}: {}", messages::cause(error)))
            }
            Err(error) => messages::error(&format!("{name}: {}", messages::cause(error))),
        }
    }

    /// The line for `--report`.
    pub fn json(&self) -> String {
        let mut fields = match self.report() {
            Some(report) => json!({
                "accepted": self.outcome.is_ok(),
                "input": self.name,
                "backend": report.backend.name(),
                "adapter": report.adapter,
                "method": report.method.name(),
                "q": report.lookback,
                "k": report.lookahead,
                "tokens": report.tokens,
                "skipped": report.skipped,
                "lexer_repairs": report.lexer_repairs,
                "retries": report.retries,
                "notes": report.notes,
                "backend_reason": report.backend_reason,
            }),
            None => json!({ "accepted": false, "input": self.name }),
        };
        match &self.outcome {
            Ok(_) => {}
            Err(Error::Rejected(rejection)) => fields["error"] = describe(rejection),
            Err(error) => fields["failure"] = messages::with_flag(error).into(),
        }
        escape::json_line(&fields)
    }
}

fn describe(rejection: &Rejection) -> Value {
    let mut fields = json!({
        "kind": rejection.kind.name(),
        "token": rejection.token,
        "offset": rejection.offset,
        "line": rejection.excerpt.as_ref().map(|excerpt| excerpt.line),
        "column": rejection.excerpt.as_ref().map(|excerpt| excerpt.column),
        "found": rejection.found,
        "expected": rejection.expected,
        "message": messages::spelled(&rejection.message),
    });
    if let Some(TokenFault { offset, excerpt, terminals, .. }) = &rejection.fault {
        fields["fault"] = json!({
            "offset": offset,
            "line": excerpt.line,
            "column": excerpt.column,
            "terminals": terminals,
        });
    }
    if let Some(help) = &rejection.help {
        fields["help"] = messages::spelled(help).into();
    }
    fields
}
