//! The stages, and the snippets that each is made of.

use crate::{Constants, layout};

macro_rules! stages {
    ($($stage:ident $name:literal = $file:literal + [$($snippet:ident)*],)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Stage {
            $($stage,)*
        }

        impl Stage {
            pub const ALL: &[Self] = &[$(Self::$stage,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$stage => $name,)*
                }
            }

            fn files(self) -> &'static [&'static str] {
                match self {
                    $(Self::$stage => &[
                        include_str!("../wgsl/shared/entry.wgsl"),
                        $(include_str!(concat!("../wgsl/shared/", stringify!($snippet), ".wgsl")),)*
                        include_str!(concat!("../wgsl/", $file, ".wgsl")),
                    ],)*
                }
            }
        }
    };
}

stages! {
    ScanUp "scan up" = "scan/up" + [ladder],
    ScanDown "scan down" = "scan/down" + [ladder],
    Jump "pointer jumping" = "states/jump" + [tables candidates],
    LexSubsets "lex subsets" = "lex/subsets" + [tables input candidates],
    LexFunctions "lex functions" = "lex/functions" + [tables input candidates],
    LexCount "lex count" = "lex/count" + [tables input candidates transducer ladder],
    LexTerminals "lex terminals" = "lex/terminals"
        + [tables input candidates transducer units packer offsets output staging assemble],
    LexSpans "lex spans" = "lex/spans"
        + [tables input candidates transducer ladder offsets output staging],
    Lookup "lookup" = "parse/lookup" + [tables input units packer steps stack feed ladder],
    Match "match" = "parse/match" + [ladder cursor output],
    Leftovers "leftovers" = "parse/leftovers" + [ladder cursor output],
    Emit "emit" = "parse/emit" + [tables units steps replay packer offsets output staging assemble],
    NestedShape "nested shape" = "nested/shape"
        + [tables input units packer candidates spine ladder],
    NestedFunctions "nested functions" = "nested/functions"
        + [tables candidates spine spine_walk carry ladder],
    NestedSpines "nested spines" = "nested/spines" + [tables candidates spine spine_walk stack],
    NestedSteps "nested steps" = "nested/steps"
        + [tables input units steps stack feed carry ladder cursor],
    TreeShape "tree shape" = "tree/shape" + [tables units steps replay owners ladder],
    TreeParents "tree parents" = "tree/parents"
        + [tables units steps replay owners offsets output staging],
    TreeLink "tree link" = "tree/link" + [tables owners ladder cursor owner_search offsets output],
    TreeLeftovers "tree leftovers" = "tree/leftovers"
        + [tables owners ladder cursor owner_search output],
    SelectKeys "select keys" = "select/keys" + [tables input units steps program output],
    SelectShape "select shape" = "select/shape" + [tables units steps program vertebra ladder],
    SelectFunctions "select functions" = "select/functions"
        + [tables candidates program vertebra ladder cursor contexts],
    SelectPushes "select pushes" = "select/pushes"
        + [tables candidates program vertebra ladder cursor contexts],
    SelectEntries "select entries" = "select/entries" + [ladder cursor contexts],
    SelectHits "select hits" = "select/hits" + [tables units steps program ladder],
    SelectMarks "select marks" = "select/marks" + [input offsets output],
    SelectLeftovers "select leftovers" = "select/leftovers" + [ladder cursor contexts output],
}

impl Stage {
    /// A complete WGSL module, whose entry point is `main`.
    pub fn module(self, constants: &Constants) -> String {
        let body = self.files().join("\n");
        format!("{}{}\n{body}", constants.declare_for(&body), layout::declarations())
    }
}
