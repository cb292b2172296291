//! Joins consecutive steps into a *phrase*, which is itself a step.

use llp_device::{Brackets, Product};
use llp_tables::{NodeRecipe, Owner, Step, StepId};

use super::expansion::INLINE;
use super::mould::Mould;

#[derive(Default)]
pub(super) struct Phrase {
    /// With only those lists that the product needs.
    pub whole: Step,
    pub steps: Vec<StepId>,
}

impl Phrase {
    pub fn clear(&mut self) {
        let Step { pops, pushes, productions, nodes, owners_popped, owners_pushed, .. } =
            &mut self.whole;
        [pops, pushes, productions].into_iter().for_each(Vec::clear);
        nodes.clear();
        owners_pushed.clear();
        self.steps.clear();
        *owners_popped = 0;
    }

    /// Whether it keeps a shape that the kernels are fast for, with items of `size` bytes.
    pub fn has_room(&self, next: &Step, product: Product, size: usize) -> bool {
        let whole = &self.whole;
        match product {
            Product::Verdict | Product::Steps => true,
            Product::Productions => {
                (whole.productions.len() + next.productions.len()) * size <= INLINE
            }
            Product::Nodes => {
                let (nodes, own) =
                    (whole.nodes.len() + next.nodes.len(), whole.owners_pushed.len());
                let pops = whole.owners_popped + next.owners_popped.saturating_sub(own);
                let pushes = own.saturating_sub(next.owners_popped) + next.owners_pushed.len();
                nodes * size <= INLINE && Mould::fits(nodes, pops, pushes)
            }
        }
    }

    /// False if `next` pops another symbol than it has pushed.
    #[must_use]
    pub fn add_brackets(&mut self, next: &Step) -> bool {
        let Step { pops, pushes, .. } = &mut self.whole;
        let mut brackets = Brackets { pops: std::mem::take(pops), pushes: std::mem::take(pushes) };
        let is_matched = brackets.apply(&next.pops, &next.pushes);
        Brackets { pops: *pops, pushes: *pushes } = brackets;
        is_matched
    }

    pub fn add_output(&mut self, id: StepId, next: &Step, product: Product) {
        self.steps.push(id);
        let Step { productions, nodes, owners_popped, owners_pushed, .. } = &mut self.whole;
        if product == Product::Productions {
            productions.extend(&next.productions);
        } else if product == Product::Nodes {
            let (made, own) = (nodes.len() as u16, owners_pushed.len());
            let moved = |owner, stack: &[Owner]| match owner {
                Owner::Made(node) => Owner::Made(made + node),
                Owner::Popped(depth) => match usize::from(depth).checked_sub(own) {
                    Some(deeper) => Owner::Popped((*owners_popped + deeper) as u16),
                    None => stack[own - 1 - usize::from(depth)],
                },
            };
            let recipes = next.nodes.iter();
            nodes.extend(
                recipes.map(|&it| NodeRecipe { parent: moved(it.parent, owners_pushed), ..it }),
            );
            for &owner in &next.owners_pushed {
                owners_pushed.push(moved(owner, owners_pushed));
            }
            owners_pushed.drain(own.saturating_sub(next.owners_popped)..own);
            *owners_popped += next.owners_popped.saturating_sub(own);
        }
    }
}
