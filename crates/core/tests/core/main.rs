//! The optimizers, through the library's public interface.

mod auto;
mod claims;
mod cma;
mod constrained;
mod curves;
mod divergence;
mod faults;
mod fits;
mod formulas;
mod fronts;
mod goal;
mod insight;
mod judging;
mod messy;
mod model;
mod off;
mod options;
mod pacing;
mod rebuilding;
mod refusals;
mod rooms;
mod rules;
mod scenarios;
mod search;
mod seeded;
mod support;
