//! The stages: one WGSL file and one struct of arguments each.

use crate::args;

macro_rules! stages {
    ($($stage:ident $name:literal = $file:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Stage {
            $($stage,)*
        }

        /// A stage with its arguments.
        #[derive(Clone, Copy, Debug)]
        pub enum Args {
            $($stage(args::$stage),)*
        }

        impl Stage {
            pub const ALL: &[Self] = &[$(Self::$stage,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$stage => $name,)*
                }
            }

            pub fn file(self) -> &'static str {
                match self {
                    $(Self::$stage => $file,)*
                }
            }
        }

        impl Args {
            pub fn stage(&self) -> Stage {
                match self {
                    $(Self::$stage(_) => Stage::$stage,)*
                }
            }

            pub fn bytes(&self) -> &[u8] {
                match self {
                    $(Self::$stage(args) => bytemuck::bytes_of(args),)*
                }
            }
        }

        $(impl From<args::$stage> for Args {
            fn from(args: args::$stage) -> Self {
                Self::$stage(args)
            }
        })*
    };
}

stages! {
    Scan "scan" = "scan/groups",
    Jump "pointer jumping" = "states/jump",
    LexFunctions "lex functions" = "lex/functions",
    LexCascade "lex cascade" = "lex/cascade",
    LexCuts "lex cuts" = "lex/cuts",
    LexTerminals "lex terminals" = "lex/terminals",
    LexSpans "lex spans" = "lex/spans",
    Lookup "lookup" = "parse/lookup",
    Match "match" = "parse/match",
    Leftovers "leftovers" = "parse/leftovers",
    Edges "edges" = "parse/edges",
    Emit "emit" = "parse/emit",
    NestedWindows "nested windows" = "nested/windows",
    NestedShape "nested shape" = "nested/shape",
    NestedFunctions "nested functions" = "nested/functions",
    NestedSpines "nested spines" = "nested/spines",
    NestedSteps "nested steps" = "nested/steps",
    TreeOwners "tree owners" = "tree/owners",
    TreeFetch "tree fetch" = "tree/fetch",
    TreeParents "tree parents" = "tree/parents",
    TreeLeftovers "tree leftovers" = "tree/leftovers",
    SelectShape "select shape" = "select/shape",
    SelectKeys "select keys" = "select/keys",
    SelectFunctions "select functions" = "select/functions",
    SelectPushes "select pushes" = "select/pushes",
    SelectHits "select hits" = "select/hits",
    SelectMarks "select marks" = "select/marks",
}

impl Stage {
    /// Its loops go over every byte or token of a run.
    pub fn passes_over_input(self) -> bool {
        use Stage::{Edges, Jump, Leftovers, LexCascade, Match, Scan, TreeFetch, TreeLeftovers};
        !matches!(
            self,
            Scan | Jump | LexCascade | Match | Leftovers | Edges | TreeFetch | TreeLeftovers
        )
    }

    pub(crate) fn shares_scratch(self) -> bool {
        matches!(self, Self::Scan | Self::LexFunctions | Self::LexCascade)
    }
}
