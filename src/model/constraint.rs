//! Version constraints, as Terraform means them.
