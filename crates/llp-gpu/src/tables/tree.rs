//! Packs what each step does to the stack of owners.

use llp_shaders::Constants;
use llp_shaders::packed::{self, OwnerStep, Recipe};
use llp_tables::{Owner, Step};

use super::{Table, TableId, chain};

/// The most owners that one recipe pushes.
const RECIPE_PUSHES: usize = 2;

/// The count of entries that a step pops, and those that it pushes.
///
/// Of the symbols that it pops, only the deepest can leave others in its place. If one of those has
/// the same owner, the entry stays. So an owner that is pushed and `Popped` is that entry's.
fn pops_and_pushes(step: &Step) -> (u32, &[Owner]) {
    let kept = usize::from(matches!(step.owners_pushed.first(), Some(Owner::Popped(_))));
    ((step.owners_popped - kept) as u32, &step.owners_pushed[kept..])
}

/// One for each node, and more for the pushes that those cannot do. For `Member -> string ":" Value`:
///
/// ```text
/// node     source            pops   pushes
/// Member   the top entry     1      Member, twice
/// string   the node before
/// ```
fn recipes(step: &Step) -> Vec<Recipe> {
    let (pops, all_pushed) = pops_and_pushes(step);
    // Until the last popped entry is read, nothing may overwrite it.
    let is_popped = |node: &llp_tables::NodeRecipe| matches!(node.parent, Owner::Popped(_));
    let first_free = step.nodes.iter().rposition(is_popped).unwrap_or(0);
    let (mut all, mut done) = (Vec::new(), 0);
    while all.len() < step.nodes.len().max(1) || done < all_pushed.len() {
        let (index, pending) = (all.len(), &all_pushed[done..]);
        let node = step.nodes.get(index);
        let source = node.map(|node| node.parent).or(pending.first().copied());
        let (reaches_node, reach) = match source {
            Some(Owner::Made(made)) => {
                (true, (index.min(step.nodes.len()) - usize::from(made)) as u32)
            }
            Some(Owner::Popped(down)) if index <= first_free => (false, down.into()),
            Some(Owner::Popped(_)) => (false, done as u32),
            None => (true, 0),
        };
        let pushes_node = node.is_some() && pending.first() == Some(&Owner::Made(index as u16));
        let pushed = if pushes_node { pending.first().copied() } else { source };
        let most = if index >= first_free { RECIPE_PUSHES } else { 0 };
        let pushes = pending.iter().take(most).take_while(|&&owner| Some(owner) == pushed).count();
        done += pushes;
        all.push(Recipe {
            reach,
            pops: if index == first_free { pops } else { 0 },
            reaches_node,
            makes_node: node.is_some(),
            pushes: pushes as u32,
            pushes_node,
            next: 0,
        });
    }
    all
}

/// The tables of `tree owners` and `tree parents`. Sets the constant that says which form they take.
pub(super) fn pack(steps: &[Step], constants: &mut Constants) -> [Table; 2] {
    let (mut records, mut owners) = (Vec::new(), Vec::new());
    for step in steps {
        let ((pops, pushed), nodes) = (pops_and_pushes(step), step.nodes.len() as u32);
        records.push(OwnerStep {
            pops,
            pushes: pushed.len() as u32,
            nodes,
            pushed: owners.len() as u32,
        });
        owners.extend(pushed.iter().zip(1..).map(|(owner, height)| match *owner {
            Owner::Made(node) => {
                packed::Owner { distance: nodes - u32::from(node), is_lower: false }
            }
            Owner::Popped(_) => packed::Owner { distance: height, is_lower: true },
        }));
    }
    let parts = chain(steps.iter().map(recipes));
    let all_recipes = || parts.iter().map(|&(recipe, next)| Recipe { next, ..recipe });
    let all_records = |constants: &Constants| {
        let owners_at = (steps.len() * OwnerStep::words(constants)) as u32;
        records.iter().map(move |&record| OwnerStep { pushed: owners_at + record.pushed, ..record })
    };
    let short = Constants { short_recipes: true, ..*constants };
    constants.short_recipes = all_recipes().all(|recipe| recipe.fits(&short))
        && all_records(&short).all(|record| record.fits(&short));

    let [mut owner_steps, mut recipes] = [TableId::OwnerSteps, TableId::Recipes].map(Table::new);
    owner_steps.append(all_records(constants).flat_map(|record| record.pack(constants)));
    owner_steps.append(owners.iter().flat_map(|owner| owner.pack(constants)));
    recipes.append(all_recipes().flat_map(|recipe| recipe.pack(constants)));
    [owner_steps, recipes]
}
