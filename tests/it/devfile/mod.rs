//! Devfile stacks.
