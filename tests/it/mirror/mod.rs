//! Mirroring, and the way across an air gap.
