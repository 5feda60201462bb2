//! The optimizers, through the library's public interface.

mod auto;
mod claims;
mod cma;
mod constrained;
mod divergence;
mod faults;
mod formulas;
mod fronts;
mod insight;
mod messy;
mod model;
mod off;
mod options;
mod pacing;
mod problems;
mod rebuilding;
mod refusals;
mod rooms;
mod rules;
mod search;
mod seeded;
mod support;
