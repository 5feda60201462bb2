//! Optimize costly black-box functions on a farm of workers.
