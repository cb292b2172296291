//! Puts a stage's module together.
//!
//! A file may have these lines, which are not WGSL:
//!
//! ```text
//! #import shared/ladder     another file, which the module holds once
//! #import packed            generated items: `args`, `packed` or `status`
//! #if TRAY_WORDS             what follows counts unless that constant is zero or false
//! #if !TRAY_WORDS            the opposite
//! #else
//! #endif
//! ```

use std::collections::HashSet;

use crate::constants::FIXED;
use crate::{Constants, SOURCES, Stage, Status, args, packed};

const ENTRY: &str = "shared/entry";
/// wgpu's default limit, less the few single words.
const WORKGROUP_MEMORY_WORDS: u32 = (16 << 10) / 4 - 4;

/// The files of a module, and their WGSL.
#[derive(Default)]
struct Body {
    files: Vec<&'static str>,
    text: String,
}

impl Body {
    fn new(stage: Stage, constants: &Constants) -> Self {
        let is_set = |(_, _, value): &(_, _, String)| !matches!(&value[..], "0" | "false");
        let set: Vec<_> = constants.all().into_iter().filter(is_set).map(|it| it.0).collect();
        let mut body = Self::default();
        body.import(stage.file(), &set);
        body.import(ENTRY, &set);
        body
    }

    fn import(&mut self, wanted: &str, set: &[String]) {
        let is_new = |(name, _): &&(&str, _)| *name == wanted && !self.files.contains(name);
        let Some(&(name, source)) = SOURCES.iter().find(is_new) else { return };
        self.files.push(name);
        let (mut own, mut conditions) = (format!("\n// {name}.wgsl\n"), Vec::new());
        for line in source.lines() {
            match line.split_once(' ').unwrap_or((line, "")) {
                ("#if", test) => {
                    let constant = test.trim_start_matches('!');
                    conditions.push(set.iter().any(|name| name == constant) == (constant == test));
                }
                ("#else", _) => conditions.last_mut().into_iter().for_each(|holds| *holds ^= true),
                ("#endif", _) => _ = conditions.pop(),
                _ if conditions.contains(&false) => {}
                ("#import", file) => self.import(file, set),
                _ => own.extend([line, "\n"]),
            }
        }
        self.text += &own;
    }

    /// The files take turns at the same memory.
    fn workspace_words(&self, constants: &Constants) -> u32 {
        let of_lane = |file: &&str| match *file {
            "shared/lanes" => 2,
            "shared/slab" if constants.cooperates => 8,
            "shared/trays" if constants.tray_words > 0 => constants.tray_words + 2,
            _ => 0,
        };
        constants.workgroup * self.files.iter().map(of_lane).max().unwrap_or(0)
    }
}

/// The identifiers in some WGSL, apart from its comments.
fn identifiers(text: &str) -> impl Iterator<Item = &str> {
    let code = text.lines().filter_map(|line| line.split("//").next());
    code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_'))
}

impl Stage {
    /// The name and WGSL of all that is generated, under the name that a file imports it by.
    /// Constants need no import.
    pub fn generated(self, constants: &Constants) -> [(&'static str, Vec<(String, String)>); 4] {
        let word =
            |&(name, value): &(&str, u32)| (name.into(), format!("const {name} = {value}u;\n"));
        let own = constants.all().into_iter().map(|(name, kind, value)| {
            let text = format!("const {name}: {kind} = {value};\n");
            (name, text)
        });
        [
            ("", own.chain(FIXED.iter().map(word)).collect()),
            ("status", Status::WORDS.iter().map(word).collect()),
            ("args", args::declarations(&format!("{self:?}"))),
            ("packed", packed::declarations(constants)),
        ]
    }

    /// The words of workgroup memory that are left for its table; none if it has no use for them.
    pub fn room_for_table(self, constants: &Constants) -> u32 {
        let body = Body::new(self, constants);
        let reads_table = body.files.contains(&"shared/table");
        if reads_table { WORKGROUP_MEMORY_WORDS - body.workspace_words(constants) } else { 0 }
    }

    /// A complete WGSL module, whose entry point is `main`. It declares only the generated items
    /// that it mentions, so that grammars which differ in others share a pipeline.
    pub fn module(self, constants: &Constants) -> String {
        let mut constants = Constants { shares_scratch: self.shares_scratch(), ..*constants };
        if constants.group_table_words > self.room_for_table(&constants) {
            constants.group_table_words = 0;
        }
        let body = Body::new(self, &constants);
        constants.workspace_words = body.workspace_words(&constants);
        let generated: Vec<_> =
            self.generated(&constants).into_iter().flat_map(|it| it.1).collect();
        let mut mentioned: HashSet<_> = identifiers(&body.text).collect();
        // An item mentions only those before it.
        let mut header = Vec::new();
        for (name, text) in generated.iter().rev() {
            if mentioned.contains(&name[..]) {
                mentioned.extend(identifiers(text));
                header.push(&text[..]);
            }
        }
        header.reverse();
        header.concat() + &body.text
    }
}
