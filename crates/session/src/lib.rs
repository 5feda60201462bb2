//! One igo session as a state machine.
